package datadir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/healnode/healnode/daemon/internal/tags"
)

const (
	// TagsFile holds the changes that were made to the tags of a running node.
	TagsFile    = "tags.json"
	tagsVersion = 1
)

// tagsV1 is the file's format.
type tagsV1 struct {
	Version   int                   `json:"version"`
	Overrides map[string]overrideV1 `json:"overrides"`
}

type overrideV1 struct {
	Value    *string `json:"value"`
	Replaced *string `json:"replaced,omitempty"`
}

// SaveTags replaces the stored changes.
func (d *Dir) SaveTags(overrides map[string]tags.Override) error {
	file := tagsV1{tagsVersion, map[string]overrideV1{}}
	for key, o := range overrides {
		file.Overrides[key] = overrideV1(o)
	}
	data, err := json.MarshalIndent(file, "", "  ")
	if err == nil {
		err = d.write(TagsFile, append(data, '\n'))
	}
	if err != nil {
		return fmt.Errorf("cannot store the tags: %w; free some space in the data directory", err)
	}
	return nil
}

// LoadTags returns the stored changes. There are none before the first.
func (d *Dir) LoadTags() (map[string]tags.Override, error) {
	overrides := map[string]tags.Override{}
	data, err := d.read(TagsFile)
	if errors.Is(err, fs.ErrNotExist) {
		return overrides, nil
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the stored tags: %w; check --data-dir and its owner", err)
	}
	if err := checkVersion(data, tagsVersion); err != nil {
		return nil, fmt.Errorf("%s %w", d.file(TagsFile), err)
	}
	var file tagsV1
	if json.Unmarshal(data, &file) != nil || file.Version != tagsVersion {
		return nil, fmt.Errorf("%s is damaged; restore it from a backup, or delete it to start with only the tags of the settings", d.file(TagsFile))
	}
	for key, o := range file.Overrides {
		overrides[key] = tags.Override(o)
	}
	return overrides, nil
}
