package overlay

import (
	"fmt"
	"reflect"
	"slices"
)

// tableSizes are the entries in all the slices and maps that a node can reach, by the
// field that holds them. No part can keep a table that this misses.
type tableSizes map[string]int

func measure(n *Node) tableSizes {
	sizes := tableSizes{}
	sizes.add("", reflect.ValueOf(n), map[uintptr]bool{})
	return sizes
}

func (s tableSizes) add(field string, v reflect.Value, seen map[uintptr]bool) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() && !seen[v.Pointer()] {
			seen[v.Pointer()] = true
			s.add(field, v.Elem(), seen)
		}
	case reflect.Interface:
		s.add(field, v.Elem(), seen)
	case reflect.Struct:
		for i := range v.NumField() {
			s.add(v.Type().String()+"."+v.Type().Field(i).Name, v.Field(i), seen)
		}
	case reflect.Slice:
		if v.Type().Elem().Kind() != reflect.Uint8 {
			s[field] += v.Len()
			for i := range v.Len() {
				s.add(field, v.Index(i), seen)
			}
		}
	case reflect.Map:
		s[field] += v.Len()
		for _, value := range v.Seq2() {
			s.add(field, value, seen)
		}
	}
}

// growingTables describes each table that is larger throughout the last third of the
// samples than it ever was in the first. A table that has levelled off comes back down
// into its early range, and one that leaks at any steady rate does not.
func growingTables(samples []tableSizes) (growing []string) {
	third := len(samples) / 3
	for field := range samples[len(samples)-1] {
		sizes := make([]int, len(samples))
		for i, sample := range samples {
			sizes[i] = sample[field]
		}
		// A few entries may come late by chance, when a rare message is first drawn: the
		// name of a rule, or the 16 slots of a queue that was never used.
		const rare = 16
		if early, late := slices.Max(sizes[:third]), slices.Min(sizes[2*third:]); late > early+rare {
			growing = append(growing, fmt.Sprintf("%s grew from at most %d entries to at least %d", field, early, late))
		}
	}
	return growing
}
