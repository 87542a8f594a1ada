package record

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits on one node's tags.
const (
	// MaxTagBytes bounds the keys and values together.
	MaxTagBytes = 8 << 10
	// MaxTagKey bounds each key, in bytes.
	MaxTagKey = 128
)

// ErrBadTags refuses tags that are malformed or too large.
var ErrBadTags = errors.New("bad tags")

// CheckTags returns an error that wraps ErrBadTags, and names the fix, unless a node
// may have these tags.
func CheckTags(tags map[string]string) error {
	size := 0
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		switch value := tags[key]; {
		case key == "":
			return fmt.Errorf("%w: a key is empty; write KEY=VALUE", ErrBadTags)
		case len(key) > MaxTagKey:
			return fmt.Errorf("%w: the key %.20q… has %d bytes; keep it to %d", ErrBadTags, key, len(key), MaxTagKey)
		case !isText(key) || strings.ContainsFunc(key, func(r rune) bool { return r == '=' || unicode.IsSpace(r) }):
			return fmt.Errorf("%w: the key %q must be UTF-8 with no space, \"=\" or control character", ErrBadTags, key)
		case !isText(value):
			return fmt.Errorf("%w: the value of %q must be UTF-8 with no control character; encode other data, as with base64", ErrBadTags, key)
		default:
			size += len(key) + len(value)
		}
	}
	if size > MaxTagBytes {
		return fmt.Errorf("%w: the keys and values have %d bytes, and the limit is %d; delete or shorten some", ErrBadTags, size, MaxTagBytes)
	}
	return nil
}

func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl) }
