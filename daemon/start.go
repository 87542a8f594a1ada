package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/datadir"
	"github.com/healnode/healnode/daemon/internal/discovery"
	"github.com/healnode/healnode/daemon/internal/transport"
	"github.com/healnode/healnode/overlay"
	"github.com/healnode/healnode/protocol"
)

// plan is a Config that has been checked, before anything is touched.
type plan struct {
	Config
	core      overlay.Config
	keyFiles  keyFiles
	listen    []address.Addr
	advertise []address.Addr
	access    api.Access
}

func (c Config) plan(ctx context.Context) (plan, error) {
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.Resolver == nil {
		c.Resolver = net.DefaultResolver
	}
	if c.InMemory {
		c.DataDir = ""
	} else if c.DataDir == "" {
		return plan{}, errors.New("there is no data directory; give --data-dir")
	}
	if c.KeyFile != "" && c.Open {
		return plan{}, errors.New("--key-file keeps strangers out, and --open lets them in; give one of them")
	}
	for _, handler := range c.Handlers {
		if err := handler.check(); err != nil {
			return plan{}, err
		}
	}
	core, coreErr := c.core()
	keyFiles, keyErr := c.readKeyFiles()
	listen, listenErr := c.listeners(ctx)
	advertise, advertiseErr := c.advertised()
	access, accessErr := c.access()
	return plan{c, core, keyFiles, listen, advertise, access}, cmp.Or(coreErr, keyErr, listenErr, advertiseErr, accessErr)
}

// Check returns the ErrInvalid that Start would, if any, and the warnings that
// Start would log. It reads the key and the token, and changes nothing.
func (c Config) Check(ctx context.Context) (warnings []string, err error) {
	p, err := c.plan(ctx)
	if err != nil {
		return nil, invalidError{err}
	}
	warnings = c.exposedSecrets()
	if keys := p.storedKeys(); keys.StaleFile() {
		warnings = append(warnings, keys.StaleWarning())
	}
	return warnings, nil
}

// Start starts a node, and returns once it listens. The context bounds only
// the start: the node runs until Leave or Close.
func Start(ctx context.Context, cfg Config) (*Node, error) {
	p, err := cfg.plan(ctx)
	if err != nil {
		return nil, invalidError{err}
	}
	return p.start()
}

func (p plan) start() (*Node, error) {
	n := newNode(p)
	saved, err := n.acquire(p)
	if err == nil {
		p.core.Tags, err = n.loadTags(p)
	}
	if err != nil {
		n.cancel()
		n.release()
		return nil, err
	}

	p.core.ID = protocol.ID(n.dir.ID.String())
	p.core.Addrs = address.Strings(n.own.advertised())
	p.core.Seed = rand.Uint64()
	p.core.Signer = newSigner(n.dir.Key)
	core := overlay.New(p.core, saved.Overlay)
	n.saver.set(core.State())
	n.saver.save()
	n.log.Info("node started", "name", p.Name, "id", p.core.ID, "incarnation", core.State().Incarnation,
		"network", p.Network, "protocol", p.Protocol, "listen", address.Strings(n.own.bound), "advertise", p.core.Addrs,
		"api", n.API(), "data_dir", p.DataDir)
	for _, warning := range p.exposedSecrets() {
		n.log.Warn(warning)
	}

	n.launch(p, core)
	return n, nil
}

// acquire takes the directory and the ports. Release gives back what it got.
func (n *Node) acquire(p plan) (saved datadir.State, err error) {
	if p.InMemory {
		n.dir, err = datadir.InMemory()
	} else {
		n.dir, err = datadir.Open(p.DataDir)
	}
	if err != nil {
		return saved, err
	}
	if saved, err = n.dir.Load(); err != nil {
		return saved, err
	}
	n.host, err = transport.New(transport.Options{
		Identity: n.dir.Key, Keys: p.keyFiles.ring(), Superseded: n.catchUp, Resolver: p.Resolver,
		Grace: 4 * n.timing.Dial, // longer than a DHT operation
	})
	if err != nil {
		return saved, err
	}
	if err := n.keepKeys(p); err != nil {
		return saved, err
	}
	if n.application, err = n.host.ForApplication(n.locate); err != nil {
		return saved, err
	}
	n.prober = newProber(p, n.host)
	n.serveRelays(p)
	// Streams that arrive before the loop runs wait for it in the inbox.
	n.host.SetStreamHandler(protocol.LinkStream, n.accept)
	n.host.SetStreamHandler(protocol.StatusStream, n.serveObserver)
	n.host.SetStreamHandler(protocol.DialBackStream, n.prober.DialBackHandler(n.ctx))
	n.host.SetStreamHandler(protocol.EchoStream, n.prober.ServeEcho)
	n.host.SetStreamHandler(protocol.FollowStream, n.observerHandler(n.serveFollower))
	n.host.SetStreamHandler(protocol.RollStream, n.observerHandler(n.serveRoll))

	n.saver = &saver{dir: n.dir, log: n.log, dirty: make(chan struct{}, 1)}
	n.discovery, err = discovery.New(n.host, discovery.Options{
		Network: p.Network, Protocol: p.Protocol, Step: n.timing.Dial / 2, Known: saved.Known, Changed: n.saver.touch,
	})
	if err != nil {
		return saved, err
	}
	n.saver.known = n.discovery.Known

	if err := n.listen(p); err != nil {
		return saved, err
	}
	if p.API != "" {
		err = n.listenAPI(p)
	}
	return saved, err
}

func (n *Node) launch(p plan, core *overlay.Node) {
	n.startHandler(n.journal())
	for _, handler := range p.Handlers {
		n.startHandler(handler)
	}
	if syncer := n.members.syncer; syncer != nil {
		n.tasks.Go(func() { syncer.Run(n.ctx) })
	}
	n.tasks.Go(warmUp)
	n.tasks.Go(func() { n.saver.run(n.ctx) })
	n.tasks.Go(func() { n.discovery.Run(n.ctx) })
	n.watchAddresses()
	// The first tick raises the node's own member-join. Whether a subscription made just
	// after Start sees that must not be left to chance.
	l := newLoop(n, core)
	l.handle(overlay.Tick{})
	if n.api != nil {
		n.api.Start()
	}
	go func() { n.shutDown(l.run()) }()
}
