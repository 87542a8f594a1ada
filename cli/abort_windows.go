package cli

// abortOnPanic does nothing, as Windows has no signal to end by.
func abortOnPanic() {}
