//go:build !linux

package address

import "context"

// Notify returns at once: on this system only polling notices a change.
func Notify(context.Context, func()) {}
