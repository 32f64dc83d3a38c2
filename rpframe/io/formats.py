"""Every format that the readers know. A source is read by the first that recognises it."""

from rpframe.io import lowestoft, unread
from rpframe.io.datras import records
from rpframe.io.flr import fit, flsr, flstock
from rpframe.io.folders import folder, index, taf
from rpframe.io.models import asap, bam, frasyr, sam, stock_synthesis, vpa, wham
from rpframe.io.r import workspace
from rpframe.io.tabular import table, workbook
from rpframe.io.yearly import sag, stock_smart

FORMATS = (
    # Folders
    taf.FORMAT,
    folder.FORMAT,
    # Before anything tries to take them for text
    *unread.FILES,
    # Before workbooks, which are zip files too
    records.FORMAT,
    # Files that hold R objects or sheets, each of which is a source of its own
    workspace.FORMAT,
    workbook.FORMAT,
    # R objects
    flstock.FORMAT,
    fit.FORMAT,
    flsr.FORMAT,
    # Before SAM, whose class frasam's fits have too
    frasyr.FORMAT,
    sam.FORMAT,
    sam.INPUT,
    wham.FORMAT,
    wham.INPUT,
    asap.FORMAT,
    vpa.FORMAT,
    bam.FORMAT,
    stock_synthesis.R4SS,
    *unread.OBJECTS,
    # Text
    stock_synthesis.FORMAT,
    stock_synthesis.OTHER_FILE,
    asap.OTHER_FILE,
    vpa.INPUT,
    lowestoft.FORMAT,
    index.FORMAT,
    lowestoft.FLEETS,
    # Tables, as text, in a sheet or in an R data frame
    stock_smart.FORMAT,
    sag.FORMAT,
    table.FORMAT,
)
