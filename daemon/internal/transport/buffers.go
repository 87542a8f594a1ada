package transport

import (
	"bytes"
	"sync"
)

// maxPooled is the largest buffer that is used again.
const maxPooled = 512 << 10

// buffers are shared by all pipes. Under load, filling memory that is not in the
// cache costs more than the ciphers do.
var buffers sync.Pool

func takeBuffer() *bytes.Buffer {
	if b, ok := buffers.Get().(*bytes.Buffer); ok {
		return b
	}
	return new(bytes.Buffer)
}

func returnBuffer(b *bytes.Buffer) {
	if b.Cap() <= maxPooled {
		b.Reset()
		buffers.Put(b)
	}
}
