package daemon

import (
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
)

// warmUp builds the coders of all messages. Protobuf would build each at its
// first use, which in a first repair is at one node after another along the wave.
var warmUp = sync.OnceFunc(func() {
	protoregistry.GlobalTypes.RangeMessages(func(t protoreflect.MessageType) bool {
		if strings.HasPrefix(string(t.Descriptor().FullName()), "healnode.") {
			proto.Size(t.New().Interface())
		}
		return true
	})
})
