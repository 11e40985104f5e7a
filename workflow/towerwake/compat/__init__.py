"""What serves only the stores, states and pickles of earlier releases. It imports no other layer.

Pickles of formats 1 and 2 name classes by their modules, so those classes must stay importable
there: the ones in `model`, `stream_function.functions` and `config.site`, and those that
`model/stream.py` and `synthesis/generator.py` forward. Later pickles hold plain arrays.
"""
