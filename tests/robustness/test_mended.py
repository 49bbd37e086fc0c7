"""What fuzzing and the limits brought to light, with the right answers."""

import zipfile

import openpyxl
import pytest

import workbench as wb


def test_declared_new_infections_need_not_be_terms_of_the_equation():
    model = wb.parse("S' = 1 - b S I - S; I' = c I - 2 I; b = 1, c = 1")
    # F = b S = 1, and V = F - (c - 2) = 2.
    assert wb.r0(model, ["I"], {"I": "b S I"}).value == 0.5


def test_a_point_is_recognised_without_values_or_else_they_are_asked_for():
    model = wb.parse("x' = r x (1 - x/K)")
    assert str(wb.stability(model, [0]).jacobian[0]) == "r"
    with pytest.raises(wb.WorkbenchError, match="No value is given for K, r"):
        wb.stability(model, [5])


def test_a_workbook_that_has_lost_its_sheet(tmp_path):
    openpyxl.Workbook().save(tmp_path / "whole.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "cases.xlsx", "w") as damaged,
    ):
        for name in whole.namelist():
            if "worksheets" not in name:
                damaged.writestr(name, whole.read(name))
    with pytest.raises(wb.WorkbenchError, match="no sheet"):
        wb.read_cases(tmp_path / "cases.xlsx")
