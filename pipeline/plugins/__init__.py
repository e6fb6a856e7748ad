"""The user's own methods and generators, named as `module:function`."""
