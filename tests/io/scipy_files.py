"""Reads the files in FOLDER/ours, writes files of each format to FOLDER, and prints both as JSON.

Every value is printed as text that gives it back exactly.
"""
import gzip
import json
import os
import sys

import numpy as np
import scipy.io as io
import scipy.sparse as sparse

os.chdir(sys.argv[1])


def rows_of(A):
    A = A.toarray() if sparse.issparse(A) else np.asarray(A)
    A = A.reshape(-1, 1) if A.ndim < 2 else A
    word = (lambda x: repr(float(x))) if A.dtype.kind == "f" else (lambda x: str(int(x)))
    return [[word(x) for x in row] for row in A]


def read(path):
    name = path.removesuffix(".gz")
    with (open if name == path else gzip.open)(path, "rb") as file:
        if name.endswith(".mtx"):
            return io.mmread(file)
        if name.endswith(".npy"):
            return np.load(file)
        return np.loadtxt(file, delimiter="," if name.endswith(".csv") else "\t", ndmin=2)


ours = {name: read(f"ours/{name}") for name in os.listdir("ours")}
written = []


def wrote(name, A, variable=None):
    written.append({"name": name, "variable": variable, "rows": rows_of(A)})
    return name


random = np.random.default_rng(1)
A = random.standard_normal((6, 4)) * 10.0 ** random.integers(-200, 200, (6, 4))
small = random.standard_normal((6, 4)) * 100
S = sparse.csc_matrix(A * (random.random((6, 4)) < 0.5))
symmetric, skew = A[:4] + A[:4].T, A[:4] - A[:4].T

for name, M in dict(dense=A, symmetric=symmetric, skew=skew, integer=small.astype(int)).items():
    io.mmwrite(wrote(f"{name}.mtx", M), M, precision=17)
    io.mmwrite(wrote(f"{name}_sparse.mtx", M), sparse.coo_matrix(M), precision=17)
io.mmwrite(wrote("pattern.mtx", S != 0), S, field="pattern")

# With a sign and an exponent of three digits, these fields touch.
touching = sparse.csc_matrix(-np.abs(small) * 1e-150)
whole = sparse.csc_matrix(small.astype(int))
for name, M in dict(real=S, touching=touching, integer=whole).items():
    io.hb_write(wrote(f"{name}.hb", M), M)

for kind in "f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1".split():
    for end, mark in dict(little="<", big=">").items():
        for order in "CF":
            M = np.abs(small) if kind[0] == "u" else small * (small > -50)
            M = M.astype(mark + kind, order)
            np.save(wrote(f"{kind}_{end}_{order}.npy", M), M)
for name, M in dict(
    vector=A[0],
    scalar=np.float64(2.5),
    huge=np.array([[-(2**63), 2**53 + 1]]),
    unsigned=np.array([2**64 - 1], "u8"),
    special=np.array([np.inf, -np.inf, np.nan, -0.0, 6e-8], "f2"),
).items():
    np.save(wrote(f"{name}.npy", M), M)
for version in (2, 3):
    with open(wrote(f"version{version}.npy", A), "wb") as file:
        np.lib.format.write_array(file, A, (version, 0))

long = random.standard_normal((3000, 3))
for name, save in dict(plain=np.savez, packed=np.savez_compressed).items():
    save(wrote(f"one_{name}.npz", long), long, n=3, title="text")
    save(wrote(f"two_{name}.npz", A.T, "B"), A=small, B=A.T)
for layout in "csr csc coo dia".split():
    sparse.save_npz(wrote(f"{layout}.npz", S), S.asformat(layout), compressed=layout != "csc")
sparse.save_npz(wrote("bsr.npz", S), S.tobsr((3, 2)))
repeats = sparse.coo_matrix(([1.0, 2.0, 4.0], ([0, 1, 0], [1, 0, 1])))
sparse.save_npz(wrote("repeats.npz", repeats), repeats)

cells = np.empty((1, 2), object)
cells[0, 0], cells[0, 1] = "text", small
for packed in (False, True):
    def save(name, M, contents, variable=None):
        io.savemat(wrote(f"{name}_{packed}.mat", M, variable), contents, do_compression=packed)

    for kind in "f4 f8 i1 u2 i4 i8 b1".split():
        save(kind, small.astype(kind), {"A": small.astype(kind), "n": 6, "title": "text"})
    save("long", long, {"a_long_name_for_a_matrix": long})
    save("sparse", S, {"S": S})
    save("logical", S != 0, {"S": S != 0})
    save("zero", S * 0, {"S": sparse.csc_matrix(S.shape)})
    problem = {"Problem": {"name": "x/y", "A": S, "b": small, "id": 7, "aux": {"C": A}}}
    save("problem", S, problem)
    save("side", small, problem, "Problem.b")
    save("nested", A, problem, "Problem.aux")
    save("cell", small, {"C": cells, "Z": 1j * A}, "C{2}")

for kind in "f8 f4 i4 i2 u2 u1".split():
    M = np.abs(small).astype(kind)
    io.savemat(wrote(f"level4_{kind}.mat", M), {"title": "text", "A": M, "n": 6}, format="4")
io.savemat(wrote("level4_sparse.mat", S, "S"), {"Z": 1j * S, "Y": 1j * A, "S": S}, format="4")

np.savetxt(wrote("spaces.txt", A), A, header="a title\nand more")
np.savetxt(wrote("commas.csv.gz", A), A, delimiter=",", header="a,b,c,d", comments="")
np.savetxt(wrote("column.txt", A[0]), A[0])

np.save("complex.npy", 1j * A)
np.savetxt("complex.txt", small + 1j * small)
np.savetxt("complex.csv", small + 1j * small, delimiter=",")
io.mmwrite("complex.mtx", 1j * A)
io.savemat("complex.mat", {"A": 1j * S}, do_compression=True)
sparse.save_npz("complex.npz", 1j * S)
np.save("pickle.npy", S)
np.savez("pickle.npz", A=cells)
np.save("records.npy", np.zeros(2, "f8,i4"))
np.save("cube.npy", np.zeros((2, 3, 4)))

print(json.dumps({
    "written": written,
    "read": {name: {"type": str(M.dtype), "rows": rows_of(M)} for name, M in ours.items()},
}))
