package daemon

import "github.com/healnode/healnode/daemon/internal/lists"

func each[From, To any](from []From, convert func(From) To) []To { return lists.Map(from, convert) }

func retype[To, From ~string](from []From) []To { return lists.Retype[To](from) }
