// Command member is one memberlist node, with the library's LAN defaults and a
// key. It prints a line for each peer that joins or goes: the Unix time in
// nanoseconds, the peer's name, and whether it is alive.
//
// It is a program of its own so that its memory holds nothing but memberlist.
package main

import (
	"encoding/hex"
	"flag"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/hashicorp/memberlist"
)

type printer struct{}

func (printer) NotifyJoin(n *memberlist.Node)  { fmt.Println(time.Now().UnixNano(), n.Name, true) }
func (printer) NotifyLeave(n *memberlist.Node) { fmt.Println(time.Now().UnixNano(), n.Name, false) }
func (printer) NotifyUpdate(*memberlist.Node)  {}

func main() {
	config := memberlist.DefaultLANConfig()
	config.Events = printer{}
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
	if err != nil {
		log.Print(err)
		os.Exit(1)
	}
	select {}
}
