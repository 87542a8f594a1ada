package local

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/healnode/healnode/testnet/local/internal/process"
)

// Down kills every daemon and removes what Up and Add made, and nothing else.
// It takes no context, since it is what follows an interrupt.
func (t *Testnet) Down() error {
	var last *record
	err := t.withRecord(context.Background(), func(r *record) error {
		last = r
		return t.dismantle(r)
	})
	if err != nil {
		return err
	}
	return t.removeDir(last)
}

// Halt kills every daemon, and keeps the record, data and logs.
func (t *Testnet) Halt() error { return t.withRecord(context.Background(), t.halt) }

func (t *Testnet) halt(r *record) error {
	all := make([]*member, len(r.Members))
	for i := range r.Members {
		all[i] = &r.Members[i]
	}
	for _, block := range t.blocks {
		defer block.Release()
	}
	t.blocks = nil
	return drive(context.Background(), all, process.Dead)
}

func (t *Testnet) dismantle(r *record) error {
	if err := t.halt(r); err != nil {
		return err
	}
	for _, m := range r.Members {
		if err := os.RemoveAll(t.nodeDir(m.Name)); err != nil {
			return err
		}
	}
	_ = os.Remove(filepath.Join(t.dir, nodesDir)) // unless someone put more in it
	if err := os.Remove(filepath.Join(t.dir, recordFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// removeDir follows the unlocking, since Windows cannot remove an open file.
func (t *Testnet) removeDir(r *record) error {
	if err := os.Remove(filepath.Join(t.dir, lockFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if r.MadeDir {
		_ = os.Remove(t.dir) // unless someone put more in it
	}
	return nil
}
