package daemon

import (
	"encoding/json"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
)

// warmUp builds the coders of all messages, and of events. Each would be built at
// its first use, which in a first repair is at one node after another along the wave.
var warmUp = sync.OnceFunc(func() {
	_, _ = json.Marshal(Event{})
	protoregistry.GlobalTypes.RangeMessages(func(t protoreflect.MessageType) bool {
		if strings.HasPrefix(string(t.Descriptor().FullName()), "healnode.") {
			proto.Size(t.New().Interface())
		}
		return true
	})
})
