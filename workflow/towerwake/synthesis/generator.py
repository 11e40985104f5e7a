"""Where pickles of the first release look for the generator."""

from towerwake.generator.stepping import WakeGenerator as WakeGenerator
