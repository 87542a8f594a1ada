//go:build !linux

package cli

import "context"

func prepareHeap(context.Context, uint64) {}
