"""What travels on a serial link: checked frames from boards, and lines of text from mats."""
