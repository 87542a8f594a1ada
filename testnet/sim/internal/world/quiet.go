package world

// Quiet reports that no message is under way, heartbeats aside.
func (w *World) Quiet() bool { return w.inFlight == 0 }
