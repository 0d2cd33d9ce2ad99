// Package framework minimises objective + penalties over sets and constraints, and bounds how far the answer is from
// the global minimum.
//
// It implements the proximal point, forward-backward and projected subgradient methods of Bednarczuk, Lorenz and Tran
// (arXiv:2402.17072), and an Auto mode that needs no tuning.
//
// # Solving
//
// Build a [Problem] from values, begin from [DefaultOptions], and call [Solve]. The [Result] says why the run
// ended ([Status]) and what is known of the answer ([Verdict], with a lower bound and its [Basis]). The packages
// under builtin have ready components, and package scripting loads them from Lua.
//
// # The step
//
// A Φ-subgradient of f at x is a number aᶠ and a slope v with
//
//	f(y) ≥ f(x) + ⟨v, y − x⟩ − aᶠ‖y − x‖²  for every feasible y.
//
// The least aᶠ that works everywhere is f's modulus. With w = 1/(2γₙ) + aₙ − aₙᶠ, the paper's algorithms all take
//
//	xₙ₊₁ ∈ argmin h(z) + ⟨vₙ, z⟩ + w‖z − xₙ‖²,
//
// and differ in what they linearise and what they leave in h. An [Objective] gives the slope, a
// [SubgradientSelector] picks aₙᶠ, and a [StepPolicy] picks aₙ and γₙ. [Subgradient], [DualityMap], [PhiProx],
// [IndicatorSubgradient] and [IsCritical] are the paper's objects themselves.
//
// # Components
//
// [Objective], [Penalty], [Set], [Constraint], [SubgradientSelector] and [StepPolicy] have one or two methods. All else
// is a small optional interface, such as [WeaklyConvex], [Floored], [Separable] or [Quadratic], that lets Solve pick a
// faster method or prove more. A component with state implements [Stateful]. Package frameworktest checks a
// component's mathematics. [ObjectiveFunc] and [PolicyFunc] make a component of a plain function.
//
// To make a component available to problem files, add a [Definition] to [Objectives], [Penalties], [Sets],
// [Constraints], [Selectors] or [Policies].
package framework
