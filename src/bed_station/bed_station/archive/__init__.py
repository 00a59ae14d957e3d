"""Keeps each bed's nights: from live results, and from its recorder where those were missed."""
