package rows

import (
	"errors"
	"os"
	"runtime/pprof"
)

// profile records the CPU time of healnode's trial until stop, if a file was named for it.
func (t *Trial) profile() (stop func() error, err error) {
	if t.CPUProfile == "" || t.Contestant != healnode {
		return func() error { return nil }, nil
	}
	file, err := os.Create(t.CPUProfile)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return file.Close()
	}, nil
}
