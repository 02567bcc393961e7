# Answers each line "function bits operand..." with MPFR's value. An operand is a fraction n/d, or a
# zero, an infinity or NaN. A regular answer is "m e" for m * 2^e, rounded to odd after `bits` bits.
# With "fp64" for the bits, operands and answer are fp64 numbers, and the answer is rounded to odd.
import operator
import struct
import sys

import gmpy2

# Every field in the tests underflows or overflows within 2^±FAR.
FAR = 20000
context = gmpy2.get_context()
context.round = gmpy2.RoundToZero


def operand(text):
    if "/" not in text:
        return gmpy2.mpfr(text)
    x = gmpy2.mpq(text)
    is_binary = gmpy2.popcount(x.denominator) == 1
    return gmpy2.mpfr(x, x.numerator.bit_length() + (2 if is_binary else 4000))


def in_fp64(function, texts):
    context.precision, context.emin, context.emax, context.subnormalize = 53, -1073, 1024, True
    y = function(*(gmpy2.mpfr(float(text)) for text in texts))
    (word,) = struct.unpack("Q", struct.pack("d", float(y)))
    return struct.unpack("d", struct.pack("Q", word | (y.rc != 0)))[0]


def number(x):
    return repr(float(x)).replace("inf", "Infinity")


answers = []
for line in sys.stdin.readlines():
    name, bits, *texts = line.split()
    function = operator.pow if name == "pow" else getattr(gmpy2, name)
    if bits == "fp64":
        answers.append(number(in_fp64(function, texts)))
        continue
    operands = [operand(text) for text in texts]
    context.precision = int(bits)
    y = function(*operands)
    sign = -1 if gmpy2.is_signed(y) else 1
    if gmpy2.is_regular(y):
        m, e = y.as_mantissa_exp()
        answers.append(f"{2 * m + (sign if y.rc else 0)} {max(-FAR, min(e - 1, FAR))}")
    elif y == 0 and y.rc:
        answers.append(f"{sign} {-FAR}")
    else:
        answers.append(number(y))
print("\n".join(answers))
