// Command member is one memberlist node, with the library's LAN defaults and a
// key. It prints a line for each change to its list: the Unix time in
// nanoseconds, the peer's name, and joined, failed or updated. SIGUSR1 changes
// its own metadata.
//
// It is a program of its own so that its memory holds nothing but memberlist.
package main

import (
	"encoding/hex"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/hashicorp/memberlist"
)

type printer struct{}

func (printer) NotifyJoin(n *memberlist.Node)  { fmt.Println(time.Now().UnixNano(), n.Name, "joined") }
func (printer) NotifyLeave(n *memberlist.Node) { fmt.Println(time.Now().UnixNano(), n.Name, "failed") }
func (printer) NotifyUpdate(n *memberlist.Node) {
	fmt.Println(time.Now().UnixNano(), n.Name, "updated")
}

// tagger holds the node's metadata, which is empty until its first change.
type tagger struct{ meta *[]byte }

func (t tagger) NodeMeta(int) []byte           { return *t.meta }
func (tagger) NotifyMsg([]byte)                {}
func (tagger) GetBroadcasts(_, _ int) [][]byte { return nil }
func (tagger) LocalState(bool) []byte          { return nil }
func (tagger) MergeRemoteState([]byte, bool)   {}

func main() {
	config := memberlist.DefaultLANConfig()
	var meta []byte
	config.Events, config.Delegate = printer{}, tagger{&meta}
	retag := make(chan os.Signal, 1)
	signal.Notify(retag, syscall.SIGUSR1)
	flag.StringVar(&config.Name, "name", "", "the node's name")
	flag.StringVar(&config.BindAddr, "ip", "127.0.0.1", "the address to listen on")
	flag.IntVar(&config.BindPort, "port", config.BindPort, "the port to listen on")
	flag.Func("key", "the key, in hexadecimal", func(text string) (err error) {
		config.SecretKey, err = hex.DecodeString(text)
		return err
	})
	flag.Parse()
	config.AdvertiseAddr, config.AdvertisePort = config.BindAddr, config.BindPort

	list, err := memberlist.Create(config)
	if err == nil && flag.NArg() > 0 {
		_, err = list.Join(flag.Args())
	}
	for err == nil {
		<-retag
		meta = fmt.Append(nil, "changed=", time.Now().UnixNano())
		err = list.UpdateNode(0)
	}
	log.Fatal(err)
}
