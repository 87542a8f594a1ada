package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// Hosts on a WAN listen at WANListenIP, and dial each other at WANDialIP.
const (
	WANListenIP = "10.74.22.1"
	WANDialIP   = "10.74.22.2"
)

const (
	mtu = 1500
	// maxUnderWay packets are more than TCP's buffers let a few connections have
	// under way. Any more are dropped.
	maxUnderWay = 1 << 15
	// firstDialPort starts the range from which a new namespace picks ports.
	firstDialPort = 32768
	// Offsets in an IPv4 header.
	sourceAt, destinationAt, shortestHeader = 12, 16, 20
	// The offset of the flags in a TCP header, and two of them.
	flagsAt, syn, ack = 13, 0x02, 0x10
)

// Path says what each packet meets.
type Path struct {
	RoundTrip time.Duration
	// Uplink is in bits a second, with IP headers, or 0 for no limit.
	Uplink int
	// Hub is the port of the host whose uplink is under test.
	Hub uint16
	// Queue is the longest that a packet waits for its uplink. One that would wait
	// longer is dropped.
	Queue time.Duration
	// ClosedFrom, unless 0, is the lowest port behind a firewall, which silently drops
	// each attempt to connect. The ports of hole punching lie above all hosts' own.
	ClosedFrom uint16
}

// WAN puts a Path between the hosts of this process. Packets for WANDialIP leave
// through a TUN device, and come back later with their two addresses swapped,
// which leaves their checksums right.
//
// It carries packets, and not the bytes of connections as a proxy would, so TCP's
// handshake, refusal, slow start and send queue cost what they do on a real path.
type WAN struct {
	path    Path
	device  *os.File
	carried atomic.Int64
}

type packet struct {
	bytes []byte
	due   time.Time
}

// NewWAN must be called in a network namespace that is the process's own.
func NewWAN(path Path) (*WAN, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open /dev/net/tun: %w", err)
	}
	if err := setUpTUN(fd); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot set up a TUN device: %w", err), unix.Close(fd))
	}
	w := &WAN{path: path, device: os.NewFile(uintptr(fd), "wan")}
	go w.carry()
	return w, nil
}

func setUpTUN(fd int) error {
	const name = "wan"
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return err
	}
	address := func(ip string) func(*unix.Ifreq) {
		return func(r *unix.Ifreq) { _ = r.SetInet4Addr(netip.MustParseAddr(ip).AsSlice()) }
	}
	return errors.Join(
		configure(name, unix.SIOCSIFADDR, address(WANListenIP)),
		configure(name, unix.SIOCSIFDSTADDR, address(WANDialIP)),
		configure(name, unix.SIOCSIFMTU, func(r *unix.Ifreq) { r.SetUint32(mtu) }),
		configure(name, unix.SIOCSIFTXQLEN, func(r *unix.Ifreq) { r.SetUint32(maxUnderWay) }),
		raise(name))
}

// Close removes the device.
func (w *WAN) Close() error { return w.device.Close() }

// Bypassed returns an error if the hosts have reached each other directly, which
// would have made them look fast.
func (w *WAN) Bypassed() error {
	direct, err := LoopbackBytes()
	if carried := float64(w.carried.Load()); err == nil && direct >= carried/100 {
		err = fmt.Errorf("%.0f bytes went over loopback, and only %.0f over the slow path", direct, carried)
	}
	return err
}

func (w *WAN) carry() {
	lanes := map[uint16]*lane{}
	defer func() {
		for _, l := range lanes {
			close(l.packets)
		}
	}()
	for {
		bytes := make([]byte, mtu)
		n, err := w.device.Read(bytes)
		if err != nil {
			return
		}
		s, ok := reflectPacket(bytes[:n])
		if !ok || w.path.drops(s) {
			continue
		}
		port := w.path.uplinkOf(s.from, s.to)
		if lanes[port] == nil {
			lanes[port] = w.newLane()
		}
		if due, fits := lanes[port].admit(w.path, time.Now(), n); fits {
			select {
			case lanes[port].packets <- packet{bytes[:n], due}:
			default:
			}
		}
	}
}

// uplinkOf names the uplink that a packet takes, by a port. The hosts have one IP
// address, so nothing tells which of them dialled a connection. Any that the hub
// may have dialled counts against the hub.
func (p Path) uplinkOf(from, to uint16) uint16 {
	if p.Uplink == 0 || from >= firstDialPort && to != p.Hub {
		return p.Hub
	}
	return from
}

// segment is what the WAN reads of a TCP header.
type segment struct {
	from, to uint16
	flags    byte
}

func (p Path) drops(s segment) bool {
	return p.ClosedFrom != 0 && s.to >= p.ClosedFrom && s.flags&(syn|ack) == syn
}

// reflectPacket swaps the addresses of an IPv4 packet, and returns its TCP header. It
// reports false for any other packet.
func reflectPacket(p []byte) (s segment, ok bool) {
	if len(p) < shortestHeader || p[0]>>4 != 4 {
		return s, false
	}
	header := 4 * int(p[0]&15)
	if len(p) <= header+flagsAt {
		return s, false
	}
	source := [4]byte(p[sourceAt:])
	copy(p[sourceAt:destinationAt], p[destinationAt:])
	copy(p[destinationAt:], source[:])
	return segment{binary.BigEndian.Uint16(p[header:]), binary.BigEndian.Uint16(p[header+2:]), p[header+flagsAt]}, true
}

// A lane is an uplink and the way behind it.
type lane struct {
	packets chan packet
	// free is when the uplink will have sent all that waits for it.
	free time.Time
}

func (w *WAN) newLane() *lane {
	room := maxUnderWay
	if w.path.Uplink > 0 {
		room = 1 + int((w.path.Queue+w.path.RoundTrip).Seconds()*float64(w.path.Uplink)/(8*shortestHeader))
	}
	l := &lane{packets: make(chan packet, room)}
	go func() {
		for p := range l.packets {
			time.Sleep(time.Until(p.due))
			n, _ := w.device.Write(p.bytes)
			w.carried.Add(int64(n))
		}
	}()
	return l
}

// admit returns when a packet that is sent now arrives, or false if it is dropped.
func (l *lane) admit(path Path, now time.Time, size int) (due time.Time, fits bool) {
	if l.free.Before(now) {
		l.free = now
	}
	if path.Uplink > 0 {
		if l.free.Sub(now) > path.Queue {
			return due, false
		}
		l.free = l.free.Add(time.Duration(8*size) * time.Second / time.Duration(path.Uplink))
	}
	return l.free.Add(path.RoundTrip / 2), true
}
