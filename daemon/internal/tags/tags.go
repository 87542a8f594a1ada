// Package tags works out a node's tags from their two sources: the settings, and the
// changes made while it runs.
//
// For each key, whichever was changed last wins. So a change made at run time outlasts
// restarts and reloads, until the settings give that key a new value.
package tags

import (
	"maps"

	"github.com/healnode/healnode/overlay"
)

// Override is a change to one key that was made at run time.
type Override struct {
	// Value is nil if the key was deleted.
	Value *string
	// Replaced is the value that the settings gave it then, if any.
	Replaced *string
}

// State is both sources. Its methods leave it unchanged.
type State struct {
	Configured map[string]string
	Overrides  map[string]Override
}

// Tags returns the tags in force. It is never nil.
func (s State) Tags() map[string]string {
	tags := map[string]string{}
	maps.Copy(tags, s.Configured)
	for key, o := range s.Overrides {
		if delete(tags, key); o.Value != nil {
			tags[key] = *o.Value
		}
	}
	return tags
}

// Configure returns the state with other settings.
func (s State) Configure(configured map[string]string) (State, error) {
	next := State{maps.Clone(configured), map[string]Override{}}
	for key, o := range s.Overrides {
		value, isSet := configured[key]
		changed := isSet && (o.Replaced == nil || *o.Replaced != value)
		if !changed && (isSet || o.Value != nil) {
			next.Overrides[key] = o
		}
	}
	return next, overlay.CheckTags(next.Tags())
}

// Patch returns the state after a change at run time, in which nil deletes a key.
func (s State) Patch(patch map[string]*string) (State, error) {
	next := State{s.Configured, map[string]Override{}}
	maps.Copy(next.Overrides, s.Overrides)
	for key, value := range patch {
		if replaced, isSet := s.Configured[key]; isSet {
			next.Overrides[key] = Override{value, &replaced}
		} else if delete(next.Overrides, key); value != nil {
			next.Overrides[key] = Override{Value: value}
		}
	}
	return next, overlay.CheckTags(next.Tags())
}
