package cli

import (
	"context"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// prepareHeap asks for the heap's next bytes in huge pages, which most kernels give
// only on request, and has another core fault in two thirds of them. Go has no way
// to ask, but the request sticks to the addresses of blocks that are freed at once.
// The collector must be off.
func prepareHeap(ctx context.Context, bytes uint64) {
	// Go clears all of a block that begins in used memory, so none may be large.
	const blockSize = 16 << 20
	var system unix.Sysinfo_t
	if unix.Sysinfo(&system) != nil || float64(bytes) > float64(system.Freeram)*float64(system.Unit)/2 {
		return
	}
	starts := make([]uintptr, bytes/blockSize)
	for i := range starts {
		block := make([]byte, blockSize)
		if unix.Madvise(block, unix.MADV_HUGEPAGE) != nil {
			return
		}
		starts[i] = uintptr(unsafe.Pointer(&block[0]))
	}
	runtime.GC()

	go func() {
		for _, start := range starts[:len(starts)*2/3] {
			// This changes no byte, so it does no harm where the heap has got first.
			if _, _, errno := unix.Syscall(unix.SYS_MADVISE, start, blockSize, unix.MADV_POPULATE_WRITE); errno != 0 || ctx.Err() != nil {
				return
			}
		}
	}()
}
