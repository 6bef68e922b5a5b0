"""One made-up curve in the layouts of instruments and programs."""

import io

import numpy as np

Q = np.linspace(0.5, 5, 10)
Y, ERROR, DQ = np.round(10 / Q, 3), np.round(0.1 * Q, 3), np.full(10, 0.02)


def rows(*columns, separator=" "):
    return "".join(separator.join(f"{value:.6E}" for value in row) + "\n" for row in np.transpose(columns))


def cansas(title, q, unit, width):
    points = "".join(
        f'<Idata><Q unit="{unit}">{a}</Q><I unit="1/cm">{b}</I><Idev unit="1/cm">{c}</Idev>{width}</Idata>\n'
        for a, b, c in zip(q, Y, ERROR, strict=True)
    )
    return f"<SASentry><Title>{title}</Title><SASdata>\n{points}</SASdata></SASentry>"


def workbook():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Only a remark"])
    for name, factor in (("cold", 2), ("warm", 1)):
        sheet = book.create_sheet(name)
        for row in [["Run 7"], [], [None, "q (1/nm)", "I", "error"]]:
            sheet.append(row)
        for row in zip(10 * Q, factor * Y, ERROR, strict=True):
            sheet.append([None, *row])
    book.save(image := io.BytesIO())
    return image.getvalue()


NIST = "LABEL: x\nThe 6 columns are | Q (1/A) | I(Q) (1/cm) | std. dev. I(Q) | sigmaQ | meanQ | Shadow|\n"
PDFGETX = "dataformat = twotheta\nwavelength = 0.2\noutputtype = {}\nqmaxinst = 9\nqmin = 0.4\nqmax = 5.5\n"
PDFGETX += "#### start data\n#S 1\n#L {}\n"
SAMPLES = {
    "two.xml": '<SASroot xmlns="urn:cansas1d:1.1">'
    + cansas("pinhole", 10 * Q, "1/nm", '<Qdev unit="1/A">0.02</Qdev>')
    + cansas("slit", Q, "1/A", '<dQl unit="1/nm">1.17</dQl>')
    + "</SASroot>",
    "sans.ABS": NIST + rows(Q - 0.01, Y, ERROR, DQ, Q, Q**0),
    "usans.ABS": NIST + rows(Q, Y, ERROR, *[-0.117 * Q**0] * 3),
    "loq.txt": " LOQ\n run\n 10 0 0 0 1 10 0\n 0 0 0 0\n 3 (F12.5,2E16.6)\n" + rows(Q, Y, ERROR, DQ),
    "paar.pdh": "t\nSAXS\n10 0 0 0 0 0 0 0\n0 0 0 1 0\n0 0 0 0 0\n"
    + rows(10 * Q, Y, ERROR)
    + '<?xml version="1.0"?>\n<column key="X">\n<value key="unit">n_m^-1</value></column>',
    "atsas.dat": "Sample description: A-1\nSample: c= 1.000 mg/ml Code: 2\n"
    + rows(10 * Q, Y, ERROR)
    + "creator: DATOP\nangular-units: 1/nm\nrange-from: 1\n",
    "gnom.out": "####  G N O M  ####\n Current 0.1 1.4 0.0\n   S   J EXP   ERROR   J REG   I REG\n\n"
    + rows([0, 0.2], [30, 28])
    + rows(Q, Y, ERROR, Y + 1, Y + 2)
    + "\n Distance distribution  function of particle\n\n  R   P(R)   ERROR\n\n"
    + rows(Q, Y, ERROR)
    + " Reciprocal space: Rg = 14.1 , I(0) = 0.6E+08\n",
    "getx.fq": PDFGETX.format("fq", r"Q($\AA^{-1}$)  F($\AA^{-1}$)") + rows(Q, Y),
    "getx.gr": PDFGETX.format("gr", r"r($\AA$)  G($\AA^{-2}$)") + rows(Q, Y),
    "run.mint01": "# run.mdcs01\n#  1  1001\n#  0.0E+00  0.2E+01  0.0E+00\n" + rows(Q, Y, ERROR),
    "run.dcs01": "# run.dcs01\n" + rows(Q, 2 * Y, ERROR, Y, ERROR),
    "fit2d.chi": "a.tif: Q-Space Scan\nQ (Inverse Nanometres)\nIntensity\n   10\n" + rows(10 * Q, Y),
    "scan.xye": "# Wavelength: 1.5e-10 m\n"
    + rows(np.degrees(2 * np.arcsin(Q * 1.5 / (4 * np.pi))), Y, ERROR),
    "bilayer.xff": "## remark\n#set e(1) 1.0\n#q   |F(q)|   deltaF\n" + rows(Q, Y, ERROR),
    "stacked.csv": "q (1/nm),I,dI\n"
    + rows(10 * Q, 2 * Y, ERROR, separator=",")
    + "\n# second\n"
    + rows(10 * Q, Y, ERROR, separator=","),
}
