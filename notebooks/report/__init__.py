"""The paper's figures and tables as one report: `content` says what is in it, `build` sets it."""
