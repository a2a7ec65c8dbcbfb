//! Reading, extraction and fitting, on files that the tests write.

mod cycles;
mod damage;
mod device;
mod fitting;
mod instruments;
mod text;
mod workbooks;
