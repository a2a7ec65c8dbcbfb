#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = memspice_netlist::decode(bytes.to_vec());
    if let Err(error) = memspice_compile::veriloga::load_text("fuzz.va".as_ref(), &text, &Default::default()) {
        drop(error.to_string());
    }
});
