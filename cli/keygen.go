package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"
)

func keygenCommand() *cli.Command {
	return &cli.Command{
		Name:      "keygen",
		Usage:     "make a network key, in libp2p's swarm.key format",
		ArgsUsage: "[FILE]",
		Description: "Prints the key, or writes it to a new FILE that only you can read.\n" +
			"Give every node a copy with --key-file. Whoever has the key can become a member.",
		Flags:  []cli.Flag{&cli.BoolFlag{Name: "token", Usage: "make a token for --api-token-file instead", DisableDefaultText: true}},
		Action: generateKey,
	}
}

func generateKey(c *cli.Context) error {
	if c.NArg() > 1 {
		return onUsageError(c, errors.New("keygen takes at most one FILE"), false)
	}
	secret := make([]byte, 32)
	_, _ = rand.Read(secret) // it cannot fail
	key := fmt.Appendf(nil, "/key/swarm/psk/1.0.0/\n/base16/\n%x\n", secret)
	if c.Bool("token") {
		key = fmt.Appendf(nil, "%x\n", secret)
	}

	path := c.Args().First()
	if path == "" || path == "-" {
		keepPrivate(c.App.Writer)
		_, err := c.App.Writer.Write(key)
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return usageError{fmt.Errorf("%s exists, and may be the key of a running overlay; give another name", path)}
	}
	if err != nil {
		return usageError{fmt.Errorf("cannot write the key: %w; give a file in a directory that you can write to", err)}
	}
	_, err = file.Write(key)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(fmt.Errorf("cannot write the key: %w", err), os.Remove(path))
	}
	return nil
}

// keepPrivate mends the mode of the empty file that "keygen > FILE" writes to.
func keepPrivate(w io.Writer) {
	if file, ok := w.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() == 0 {
			_ = file.Chmod(0o600) // run warns of a key that stays readable
		}
	}
}
