"""The report's opening section: the blade's fatigue loads."""
