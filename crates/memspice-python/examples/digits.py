"""Classifies scikit-learn's digits on crossbars, against wire resistance, before and after compensation.

python digits.py [FIGURE]        needs matplotlib and scikit-learn
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split

import memspice

WIRES = [2, 10, 30, 100]  # ohms a segment

images, labels = load_digits(return_X_y=True)
train, test, train_labels, test_labels = train_test_split(images / 16, labels, test_size=0.3, random_state=0)
classifier = LogisticRegression(max_iter=500).fit(train, train_labels)


def accuracy(ohms: float, compensated: bool) -> float:
    """Writes the 64 x 10 weights into 64 x 20 1T1R cells by write-verify, and reads all test images through them."""
    layer = memspice.Layer(
        classifier.coef_.T,
        cell="stanford",
        preset="a",
        access="1t1r",
        read_voltage=0.1,
        row_resistance=ohms,
        column_resistance=ohms,
        dac_bits=4,
        adc_bits=8,
    )
    if compensated:
        layer.compensate()
    (report,) = layer.program()
    score = float(np.mean(np.argmax(layer(test) + classifier.intercept_, axis=1) == test_labels))
    print(f"{ohms:4} ohm, {'compensated' if compensated else 'as trained '}: {score:.1%}  {report}")
    return score


plain, compensated = ([accuracy(ohms, compensated) for ohms in WIRES] for compensated in (False, True))
exact = classifier.score(test, test_labels)

figure, axes = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
axes.axhline(100 * exact, color="grey", linestyle=":", label="In floating point")
axes.semilogx(WIRES, 100 * np.array(compensated), "o-", label="Compensated")
axes.semilogx(WIRES, 100 * np.array(plain), "s-", label="As trained")
axes.set(xlabel="Resistance of a wire segment (Ω)", ylabel="Test accuracy (%)", title="Digits on a programmed array")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "digits.png", dpi=110)
