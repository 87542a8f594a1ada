package graphfile

import (
	"slices"
	"strings"
)

// tagPrefix marks an attribute as a tag, in formats whose attributes do not nest.
const tagPrefix = "tag."

// wants reports whether attribute would keep a node's attribute of this name.
func (b *builder) wants(name string) bool {
	return name == "state" || name == "addrs" || strings.HasPrefix(name, tagPrefix) || slices.Contains(b.options.TagAttributes, name)
}

// attribute keeps what "healnode graph" says of a node, and what the options ask for.
func (b *builder) attribute(at, u int, name, value string) error {
	switch {
	case name == "state" && value == "dead":
		b.graph.Dead[u] = true
	case name == "addrs":
		for addr := range strings.FieldsSeq(value) {
			if err := b.address(at, u, addr); err != nil {
				return err
			}
		}
	}
	if key, isTag := strings.CutPrefix(name, tagPrefix); isTag {
		return b.tag(at, u, key, value)
	}
	if _, tagged := b.graph.Tags[u][name]; !tagged && slices.Contains(b.options.TagAttributes, name) {
		return b.tag(at, u, name, value)
	}
	return nil
}

func (b *builder) tag(at, u int, key, value string) error {
	if err := b.keep(at, len(key)+len(value)); err != nil {
		return err
	}
	if b.graph.Tags[u] == nil {
		b.graph.Tags[u] = map[string]string{}
	}
	b.graph.Tags[u][strings.Clone(key)] = strings.Clone(value)
	return nil
}

func (b *builder) address(at, u int, addr string) error {
	if err := b.keep(at, len(addr)); err != nil {
		return err
	}
	b.graph.Addrs[u] = append(b.graph.Addrs[u], strings.Clone(addr))
	return nil
}

// keep accounts for one label, tag or address. The file's size is no bound on
// them, since one statement of DOT can give the same text to a million nodes.
func (b *builder) keep(at, bytes int) error {
	const overhead = 32
	if b.kept += overhead + bytes; b.kept > maxBytes {
		return faultAt(at, "labels, tags and addresses take more than %d MiB, which is the limit", maxBytes>>20)
	}
	return nil
}

func tooManyAttributes(at int) error {
	return faultAt(at, "more than %d attributes, which is the limit", maxAttributes)
}
