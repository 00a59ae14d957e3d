"""A study's table, as spreadsheets and R save it."""

import argparse

import openpyxl

from bed_research.study.listing import add_night_arguments, read_study
from support.files import saved


def nights(path):
    parser = argparse.ArgumentParser()
    add_night_arguments(parser)
    found = read_study(path, parser.parse_args([]), [])
    return [(x.subject, x.files.signal, x.files.rate_hz, x.reference.hypnogram) for x in found]


def test_na_is_an_empty_cell_and_capitals_do_not_matter(tmp_path):
    path = saved(tmp_path, "subject,bed,psg,hypnogram,signal,rate\nNA,a.csv,a.edf,NA,Strip,NA\n")
    assert nights(path) == [("NA", "strip", None, None)]


def test_a_study_may_be_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Subject", "Bed", "PSG", "Rate"])
    book.active.append([7, "a, b.csv", "a.edf", 172.125])
    book.save(tmp_path / "study.xlsx")
    assert nights(tmp_path / "study.xlsx") == [("7", None, 172.125, None)]
