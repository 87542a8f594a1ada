// Package e2e tests and measures the healnode binary on real processes.
//
// The tests say what must hold, and wait for it as long as it takes. How long
// that is, is for the benchmarks, which docs/performance.md reports.
package e2e
