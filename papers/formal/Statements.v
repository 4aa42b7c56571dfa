(** The definitions and the statements. A statement's name ends in "holds", and the comment above it says it in
    words. Main.v names its proof. Numbers without "the paper's" are those of ../proofs.md.

    For a first reading, take the comments, and the formulas that lead to Theorem 7: [setup], [local_step],
    [paired_round], [saddle], [energy], [scalar_setting], [contracts] and [paired_holds].
    Skip the lines that begin with Arguments, Implicit, Section or End.

    f u v          f(u, v)                       fun u => e        the map from u to e
    A -> B -> C    C holds if A and B do         [/\ A, B & C]     A, B and C;  [\/ A, B | C] is A, B or C
    'I_m           {0, ..., m - 1}               'cV_d, 'M_d       vectors and square matrices
    A *m u, A^T    product, transpose            a *: u            scalar multiple
    a%:M           a times the identity          invmx A, a^-1     inverses
    u k 0          entry k of the vector u       a ^+ k            power
    f t.+2         f(t + 2)                      iteri t F v       F(t - 1, ... F(0, v))
    ==, !=, ~~     equals, differs, not          b%:R              1 if b is true, else 0
    [set i], setT  {i}, the set of all agents    e.1, e.2          the parts of a pair
    [:: a; b]      a list                        a :: l            the list l with a in front
    f \o h         composition                   \sum_(e | P e) u  the sum of u over the e with P(e)
    f : A -> B     a map from A to B             f (a := 1)        f with its parameter a set to 1

    A sum ends at the next + or - outside brackets. A Record is a tuple with named parts, and [eps c] is the part
    eps of c. A Record of type Prop is a list of conditions. *)
From mathcomp Require Import all_ssreflect all_algebra.
Local Open Scope ring_scope.

(** * Vectors. [sq u] is the squared length of u, and [sq_in A u] is u'Au. *)

Definition dot {R : realFieldType} {d} (u v : 'cV[R]_d) : R := \sum_k u k 0 * v k 0.
Notation "<< u , v >>" := (dot u v) (format "<< u ,  v >>").
Notation "'sq' u" := (dot u u) (at level 10, u at level 8).
Definition sq_in {R : realFieldType} {d} (A : 'M[R]_d) u := <<u, A *m u>>.

Section Curvature.
Context {R : realFieldType} {d : nat}.
Implicit Types (A J : 'M[R]_d) (F : 'cV[R]_d -> 'cV[R]_d).

Definition semidefinite A := A^T = A /\ forall u, 0 <= sq_in A u.
Definition definite A := A^T = A /\ forall u, u != 0 -> 0 < sq_in A u.
Definition between (lo hi : R) A := semidefinite (A - lo%:M) /\ semidefinite (hi%:M - A).

(** Co-coercivity. It holds if F is the gradient of a function with curvature between lo and hi. *)
Definition curved (lo hi : R) F :=
  forall u v, 0 <= <<F u - F v - lo *: (u - v), hi *: (u - v) - (F u - F v)>>.
Definition affine F J := forall u v, F u - F v = J *m (u - v).
Definition model_error F J (Pi : R) := forall u v, sq (F u + J *m (v - u) - F v) <= Pi ^+ 2 * sq (v - u).

(** Lemma 1. A step's model of the gradient errs by at most Pi times the step's length. Pi is hi for a gradient
    step, hi - lo for a Newton step, and 0 for a Newton step on a quadratic. *)
Definition model_error_holds := forall (lo hi Pi : R) F J, 0 <= lo <= hi -> curved lo hi F ->
  [\/ J = 0 /\ hi <= Pi, between lo hi J /\ hi - lo <= Pi | affine F J] -> model_error F J Pi.
End Curvature.

(** * Random rounds *)

Section Activation.
Context {R : realFieldType} {B : finType}.

(** The probability of each awake set. Rounds are independent. A history lists the latest first. *)
Record activation := { chance : {set B} -> R; chance_ge0 A : 0 <= chance A; chance_sum : \sum_A chance A = 1 }.
Definition history := seq {set B}.
Definition together law (a b : B) := \sum_(A : {set B} | (a \in A) && (b \in A)) chance law A.
Definition awake law (b : B) := together law b b.

(** The expectation of F after some rounds, and the state after a history. *)
Fixpoint mean law (rounds : nat) (F : history -> R) : R :=
  if rounds is t.+1 then mean law t (fun past => \sum_A chance law A * F (A :: past)) else F [::].
Fixpoint run {S} (round : history -> {set B} -> S -> S) (start : S) (h : history) : S :=
  if h is A :: past then round past A (run round start past) else start.

Definition rate (p_min eta : R) := 1 - p_min * eta / (1 + eta).
Definition wakes law (p_min : R) := 0 < p_min /\ forall b, p_min <= awake law b.
Definition weighted law (V : B -> R) := \sum_b V b / awake law b.

(** Lemma 4. Suppose that a full step lowers the energy by the same amount from every saddle point, and contracts it
    from one. Then a random step contracts, in expectation, the least weighted energy over the saddle points.
    [V s b] and [V' s b] are block b's energy from the saddle point s, before and after a full step. *)
Definition random_steps_holds := forall law (p_min eta : R) S (V V' : S -> B -> R) s0,
  wakes law p_min -> 0 <= eta -> (forall s b, 0 <= V s b) ->
  (forall s, \sum_b V s b - \sum_b V' s b = \sum_b V s0 b - \sum_b V' s0 b) ->
  (1 + eta) * (\sum_b V' s0 b) <= \sum_b V s0 b ->
  forall s, exists s', \sum_A chance law A * weighted law (fun b => if b \in A then V' s' b else V s' b)
                       <= rate p_min eta * weighted law (V s).
End Activation.
Arguments activation : clear implicits.
Arguments history : clear implicits.

(** * The problem *)

(** m agents on a graph with n edges minimise the sum of their f_i, plus one copy of g for each holder, over R^d.
    So g here is g/h in ../proofs.md. It is +infinity outside its domain. [grad i] is the gradient of f_i.
    K is an edge's penalty, mu a holder's penalty, and Delta an agent's damping. *)
Class setup := {
  R : realFieldType; m : nat; n : nat; d : nat;
  source : 'I_n -> 'I_m; target : 'I_n -> 'I_m;
  grad : 'I_m -> 'cV[R]_d -> 'cV[R]_d;
  holders : {set 'I_m}; g : 'cV[R]_d -> R; domain : 'cV[R]_d -> Prop; prox : 'I_m -> 'cV[R]_d -> 'cV[R]_d;
  K : 'I_n -> 'M[R]_d; mu : 'I_m -> 'M[R]_d; Delta : 'I_m -> 'M[R]_d }.
Notation agent := 'I_m.
Notation edge := 'I_n.
Notation tip := (edge * bool)%type. (* an end of an edge: [(k, true)] is at the source of k *)
Notation vec := 'cV[R]_d.
Notation mat := 'M[R]_d.

Section Iterations.
Context {problem : setup}.

Definition owner (e : tip) := if e.2 then source e.1 else target e.1.
Definition opposite (e : tip) : tip := (e.1, ~~ e.2).
Definition other e := owner (opposite e).
Definition adjacent i j := [exists e, (owner e == i) && (other e == j)].
Definition if_holder {V : zmodType} i (u : V) := if i \in holders then u else 0.
Definition subgradient (u s : vec) := domain u /\ forall v, domain v -> g u + <<s, v - u>> <= g v.

Record well_posed : Prop := {
  several_agents : (1 < m)%N;
  connected i j : connect adjacent i j; (* a path leads from i to j *)
  K_definite k : definite (K k);
  mu_definite i : definite (mu i);
  Delta_semidefinite i : semidefinite (Delta i);
  prox_optimal i u : subgradient (prox i u) (mu i *m (u - prox i u)) }.

(** * The iterations. J is 0 for a gradient step, and the Hessian for a Newton step. *)

Record local := Local { x : vec; theta : vec; lambda : vec }.

(** An agent's step. [system] is H_i, and [pull] is what its neighbours contribute. *)
Definition system (J : mat) i := J + \sum_(e | owner e == i) K e.1 + Delta i + if_holder i (mu i).
Definition local_step (J : mat) i (a : local) (pull : vec) :=
  let x' := x a - invmx (system J i) *m (grad i (x a) + pull + if_holder i (lambda a + mu i *m (x a - theta a))) in
  let theta' := prox i (x' + invmx (mu i) *m lambda a) in
  if i \in holders then Local x' theta' (lambda a + mu i *m (x' - theta')) else Local x' (theta a) (lambda a).

(** [paired], in a round in which the agents of A are awake. For a state v, [v i] is agent i's [local]. *)
Record state := State { own :> agent -> local; y : tip -> vec }.
Definition message (v : state) e := y v e + K e.1 *m x (v (owner e)).
Definition w v e := 2^-1 *: (message v e - message v (opposite e)).
Definition paired_round (J : agent -> mat) (A : {set agent}) (v : state) :=
  let v' i := if i \in A then local_step (J i) i (v i) (\sum_(e | owner e == i) w v e) else v i in
  State v' (fun e => if owner e \in A then w v e + K e.1 *m (x (v' (owner e)) - x (v (owner e))) else y v e).

(** The paper's Algorithm 1. *)
Record printed := Printed { printed_own :> agent -> local; phi : agent -> vec }.
Definition tension (v : agent -> local) i := \sum_(e | owner e == i) 2^-1 *: (K e.1 *m (x (v i) - x (v (other e)))).
Definition printed_round (J : agent -> mat) (A : {set agent}) (v : printed) :=
  let v' i := if i \in A then local_step (J i) i (v i) (phi v i + tension v i) else v i in
  Printed v' (fun i => if i \in A then phi v i + tension v' i else phi v i).

(** The paper's three-block ADMM, with alpha at the sources and beta at the targets in y.
    Where alpha = -beta and z is the midpoint, it is the paper's operator T. For other z it extends T. *)
Record admm := Admm { base :> state; z : edge -> vec }.
Definition midpoint (v : agent -> local) k := 2^-1 *: (x (v (source k)) + x (v (target k))).
Definition admm_step (J : agent -> mat) (v : admm) :=
  let v' i := local_step (J i) i (v i) (\sum_(e | owner e == i) (y v e + K e.1 *m (x (v i) - z v e.1))) in
  let z' k := midpoint v' k + 2^-1 *: (invmx (K k) *m (y v (k, true) + y v (k, false))) in
  Admm (State v' (fun e => y v e + K e.1 *m (x (v' (owner e)) - z' e.1))) z'.

Definition antisymmetric_duals (v : state) := forall e, y v (opposite e) = - y v e.
Definition consistent (v : state) := forall i, i \in holders -> subgradient (theta (v i)) (lambda (v i)).
Record saddle (optimum : vec) (s : state) : Prop := {
  saddle_x i : x (s i) = optimum;
  saddle_theta i : theta (s i) = optimum;
  saddle_y : antisymmetric_duals s;
  saddle_lambda : consistent s;
  saddle_balance i : grad i optimum + \sum_(e | owner e == i) y s e + if_holder i (lambda (s i)) = 0 }.

(** A point has a saddle point if the gradients and a subgradient add up to 0 there, as they do at a minimiser. *)
Definition saddle_exists_holds := well_posed -> forall optimum u, subgradient optimum u ->
  \sum_i (grad i optimum + if_holder i u) = 0 -> exists s, saddle optimum s.

(** * The paper's Lemmas 1 and 2, and Corollary 3 *)

Definition follows (v : state) (p : printed) :=
  forall i, v i = p i /\ phi p i = \sum_(e | owner e == i) 2^-1 *: (y v e - y v (opposite e)).
Definition in_step (v : admm) p := [/\ antisymmetric_duals v, forall k, z v k = midpoint v k & follows v p].

(** The paper's Lemma 1. With everyone awake, three-block ADMM has the iterates of Algorithm 1,
    if it starts with alpha = -beta and with z at the midpoints. *)
Definition equivalence_holds := forall J v p, in_step v p ->
  forall t, in_step (iteri t (fun t => admm_step (J t)) v) (iteri t (fun t => printed_round (J t) setT) p).

(** Corollary 3. With everyone awake, so has [paired], from any start. *)
Definition protocols_agree_holds := forall J v p, follows v p ->
  forall t, follows (iteri t (fun t => paired_round (J t) setT) v) (iteri t (fun t => printed_round (J t) setT) p).

(** The paper's Lemma 2. A step meets the optimality condition, up to the model error and its own changes. *)
Definition optimality_holds := well_posed -> forall J (v : admm) optimum s i,
  semidefinite (J i) -> saddle optimum s ->
  let v' := admm_step J v in
  let error := grad i (x (v i)) - grad i (x (v' i)) + J i *m (x (v' i) - x (v i)) in
  error + (grad i (x (v' i)) - grad i optimum) + Delta i *m (x (v' i) - x (v i))
  + \sum_(e | owner e == i) (y v' e - y s e + K e.1 *m (z v' e.1 - z v e.1))
  + if_holder i (lambda (v' i) - lambda (s i) + mu i *m (theta (v' i) - theta (v i))) = 0.

(** * Theorem 2, the energy identity *)

Definition holder_energy i (a b : local) :=
  sq_in (mu i) (theta a - theta b) + sq_in (invmx (mu i)) (lambda a - lambda b).
Definition energy (s v : state) i :=
  sq_in (Delta i) (x (v i) - x (s i))
  + \sum_(e | owner e == i) (sq_in (K e.1) (x (v i) - x (s i)) + sq_in (invmx (K e.1)) (y v e - y s e))
  + if_holder i (holder_energy i (v i) (s i)).

(** The energy before a full step of [paired], less the energy after, is a sum over edges, agents and holders. *)
Definition energy_identity_holds := well_posed -> forall J v optimum s,
  (forall i, semidefinite (J i)) -> saddle optimum s ->
  let v' := paired_round J setT v in
  let dx i := x (v' i) - x (v i) in
  \sum_i energy s v i - \sum_i energy s v' i =
    \sum_k (sq_in (K k) (x (v (source k)) - x (v (target k)))
            + sq_in (invmx (K k)) (y v (k, true) + y v (k, false))) / 2
  + \sum_i (sq_in (Delta i) (dx i) + 2 * <<x (v' i) - optimum, grad i (x (v i)) + J i *m dx i - grad i optimum>>)
  + \sum_(i in holders) (holder_energy i (v' i) (v i)
                         + 2 * <<theta (v' i) - optimum, lambda (v' i) - lambda (s i)>>
                         + 2 * <<theta (v' i) - theta (v i), lambda (v' i) - lambda (v i)>>).

(** * Theorem 17, the energy identity on lossy links *)

(** [mailbox v e] is the last message from the end e that has arrived. It may be any vector. *)
Record mailed := Mailed { senders :> state; mailbox : tip -> vec }.
Definition echo (v : state) e := K e.1 *m x (v (owner e)) - y v e.
Definition mailed_w (v : mailed) e := 2^-1 *: (message v e - mailbox v (opposite e)).

(** The full step: every agent steps against its mailboxes, and every new message arrives. *)
Definition mailed_step (J : agent -> mat) (v : mailed) :=
  let v' i := local_step (J i) i (v i) (\sum_(e | owner e == i) mailed_w v e) in
  let after := State v' (fun e => mailed_w v e + K e.1 *m (x (v' (owner e)) - x (v (owner e)))) in
  Mailed after (message after).

(** An end has one part that changes when its agent wakes, and one that changes when its message arrives. *)
Definition end_energy (s : state) (v : mailed) e :=
  (sq_in (invmx (K e.1)) (echo v e - echo s e) + sq_in (invmx (K e.1)) (mailbox v e - message s e)) / 2.
Definition mailed_energy (s : state) (v : mailed) i :=
  sq_in (Delta i) (x (v i) - x (s i)) + \sum_(e | owner e == i) end_energy s v e
  + if_holder i (holder_energy i (v i) (s i)).

(** Whatever the mailboxes hold, the energy falls as in Theorem 2, with another sum of squares for the edges. *)
Definition lossy_energy_holds := well_posed -> forall J v optimum s,
  (forall i, semidefinite (J i)) -> saddle optimum s ->
  let v' := mailed_step J v in
  let dx i := x (v' i) - x (v i) in
  \sum_i mailed_energy s v i - \sum_i mailed_energy s v' i =
    \sum_k (sq_in (invmx (K k)) (echo v (k, true) - mailbox v (k, false))
            + sq_in (invmx (K k)) (echo v (k, false) - mailbox v (k, true))) / 4
  + \sum_i (sq_in (Delta i) (dx i) + 2 * <<x (v' i) - optimum, grad i (x (v i)) + J i *m dx i - grad i optimum>>)
  + \sum_(i in holders) (holder_energy i (v' i) (v i)
                         + 2 * <<theta (v' i) - optimum, lambda (v' i) - lambda (s i)>>
                         + 2 * <<theta (v' i) - theta (v i), lambda (v' i) - lambda (v i)>>).
End Iterations.

(** * Theorems 6 and 7 *)

Record constants {F : realFieldType} := {
  mu_theta : F; eps : F;     (* the scalar penalty and the damping *)
  m_f : F; M_f : F; Pi : F;  (* the bounds on the curvature and on the model error *)
  zeta : F;                  (* a free parameter of the proof *)
  sigma_plus : F; sigma : F; (* the bounds on the graph's two spectra *)
  d_max : F }.               (* the bound on the degrees *)
Arguments constants : clear implicits.

Section Eta.
Context {F : realFieldType} (c : constants F).
Definition coercivity := 2 * m_f c * M_f c / (m_f c + M_f c). (* the number that ../proofs.md calls c *)

(** Coq has 1/0 = 0, so zeta = 0 stands for an infinite zeta. A term that is dropped at eps = 0 becomes 1/2. *)
Definition primal_gain := coercivity - 1 / zeta c.
Definition step_gain := eps c - zeta c * Pi c ^+ 2.
Definition zeta_admissible := (0 < zeta c \/ zeta c = 0 /\ Pi c = 0) /\ 0 < primal_gain.

Definition gradient_term := 2 / 5 * mu_theta c * sigma_plus c / (m_f c + M_f c).
Definition network_term := sigma_plus c / (5 * Num.max 1 (sigma c)).
Definition step_cost := 5 * (eps c ^+ 2 + Pi c ^+ 2) / (mu_theta c * sigma_plus c).
Definition printed_terms := [:: coercivity / (eps c + mu_theta c * (sigma c + 2)); 1 / 2; gradient_term;
  if eps c == 0 then 1 / 2 else mu_theta c * sigma_plus c / (5 * eps c); network_term].
Definition corrected_terms := [:: primal_gain / (eps c + mu_theta c * (sigma c + 2)); 1 / 2; gradient_term;
  if eps c == 0 then 1 / 2 else step_gain / step_cost; network_term].
Definition paired_terms := [:: primal_gain / (eps c + 2 * mu_theta c * (1 + d_max c)); 1 / 2; gradient_term;
  step_gain / (step_cost + mu_theta c * sigma c * (5 * sigma c / sigma_plus c + 1)); sigma_plus c / 5].

Definition least (terms : seq F) := foldr Num.min 1 terms.
Definition eta_printed := least printed_terms.
Definition eta_corrected := least corrected_terms.
Definition eta_paired := least paired_terms.
End Eta.

(** The damping that the paper lacks. A zeta with both gains positive exists exactly when eps > Pi²/coercivity. *)
Definition zeta_exists_holds (F : realFieldType) := forall c : constants F, 0 < m_f c <= M_f c ->
  let with_zeta z := {| zeta := z; mu_theta := mu_theta c; eps := eps c; m_f := m_f c; M_f := M_f c; Pi := Pi c;
                        sigma_plus := sigma_plus c; sigma := sigma c; d_max := d_max c |} in
  (exists z, zeta_admissible (with_zeta z) /\ 0 < step_gain (with_zeta z)) <-> Pi c ^+ 2 / coercivity c < eps c.

(** The blocks of Theorem 6: each x_i, each edge's (z, alpha), and the leader's (theta, lambda). *)
Notation x_block i := (Some (inl i)).
Notation edge_block k := (Some (inr k)).
Notation leader_block := None.

Section Rates.
Context {problem : setup} (leader : agent).

Definition spectral_bounds (low high : R) := [/\ 0 < low, 0 < high & forall u : agent -> R,
  low * (\sum_i u i ^+ 2) <= \sum_k (u (source k) - u (target k)) ^+ 2 + u leader ^+ 2
  /\ \sum_k (u (source k) + u (target k)) ^+ 2 <= high * (\sum_i u i ^+ 2)].

(** Every connected graph has such bounds. *)
Definition spectrum_exists_holds := well_posed -> exists low high, spectral_bounds low high.

(** One holder, scalar penalties with K = 2 mu, and strongly convex losses. *)
Record scalar_setting (c : constants R) : Prop := {
  posed : well_posed;
  one_leader : holders = [set leader];
  scalar_penalties :
    [/\ forall k, K k = (2 * mu_theta c)%:M, mu leader = (mu_theta c)%:M & forall i, Delta i = (eps c)%:M];
  signs : [/\ 0 < mu_theta c, 0 <= eps c & 0 < m_f c <= M_f c];
  losses_curved i : curved (m_f c) (M_f c) (grad i);
  spectrum : spectral_bounds (sigma_plus c) (sigma c);
  degrees i : \sum_(e | owner e == i) 1 <= d_max c }.
Definition models c (J : agent -> mat) := forall i, semidefinite (J i) /\ model_error (grad i) (J i) (Pi c).

(** E dist²(v_t) <= factor^t dist²(v_0), where dist² is the least weighted energy V over the saddle points.
    In an ordered field a least one need not exist, so this bounds every function that is below them all. *)
Definition contracts {B S} (law : activation R B) optimum (V : state -> S -> B -> R) (v : history B -> S) factor :=
  forall dist2 : S -> R, (forall s u, saddle optimum s -> dist2 u <= weighted law (V s u)) ->
  forall s t, saddle optimum s -> mean law t (dist2 \o v) <= factor ^+ t * weighted law (V s (v [::])).

(** Each block's part of the squared H-norm of v - s. *)
Definition H_norm (c : constants R) (s : state) (v : admm) (b : option (agent + edge)) := match b with
  | x_block i => eps c * sq (x (v i) - x (s i))
  | edge_block k => 4 * mu_theta c * sq (z v k - midpoint s k) + sq (y v (k, true) - y s (k, true)) / mu_theta c
  | leader_block =>
      mu_theta c * sq (theta (v leader) - theta (s leader)) + sq (lambda (v leader) - lambda (s leader)) / mu_theta c
  end.

(** The blocks of A take their values from a full step. This is the paper's tool of analysis, on our extension of T.
    It is not Algorithm 1, and no network can run it: an edge reads updates that sleeping agents never made. *)
Definition masked_round J (A : {set option (agent + edge)}) (v : admm) :=
  let new b := if b \in A then admm_step J v else v in
  Admm (State (fun i => Local (x (new (x_block i) i)) (theta (new leader_block i)) (lambda (new leader_block i)))
              (fun e => y (new (edge_block e.1)) e))
       (fun k => z (new (edge_block k)) k).

(** The duals of s are the optimal ones nearest to those of v: the difference is in the range of E_s. *)
Definition aligned (s v : state) := exists u : agent -> vec, forall e, y v e - y s e = u (owner e) - u (other e).

Definition full_steps_contract c (s : state) v := forall J t, (forall t, models c (J t)) ->
  let norm t := \sum_b H_norm c s (iteri t (fun t => admm_step (J t)) v) b in
  (1 + eta_corrected c) * norm t.+1 <= norm t.
Definition masked_steps_contract c optimum v := forall J law p_min,
  (forall past, models c (J past)) -> wakes law p_min ->
  contracts law optimum (H_norm c) (run (masked_round \o J) v) (rate p_min (eta_corrected c)).

(** Theorem 6, the paper's Theorem 1 corrected. Take the scalar setting, enough damping, and a consistent start with
    alpha = -beta. Then full steps contract towards the nearest saddle point, and masked steps contract in expectation
    towards the set of saddle points. *)
Definition corrected_holds := forall c (v : admm) optimum s0,
  scalar_setting c -> zeta_admissible c -> 0 < step_gain c \/ (eps c = 0 /\ Pi c = 0) ->
  saddle optimum s0 -> consistent v -> antisymmetric_duals v ->
  [/\ 0 < eta_corrected c,
      (exists s, [/\ saddle optimum s, aligned s v & full_steps_contract c s v])
    & masked_steps_contract c optimum v].

(** Theorem 7. Take the scalar setting, enough damping, and a consistent start. If each agent has some chance to wake,
    [paired] contracts in expectation towards the set of saddle points. *)
Definition paired_holds := forall c J law p_min (v : state) optimum,
  scalar_setting c -> zeta_admissible c -> 0 < step_gain c ->
  (forall past, models c (J past)) -> wakes law p_min -> consistent v ->
  0 < eta_paired c /\ contracts law optimum energy (run (paired_round \o J) v) (rate p_min (eta_paired c)).

(** * Theorem 11, the certificate *)

(** What is known of an agent's modelled gradient r, as an offset from the gradient at the optimum:
    r = slope x + stiffness dx + secant_spread secant + hessian_spread bend, where x is an offset too. *)
Record envelope := Envelope {
  slope : mat; stiffness : mat; secant_spread : R; hessian_spread : R; newton_on_quadratic : bool }.
Definition encloses (k : envelope) F (J : mat) :=
  [/\ semidefinite J, semidefinite (stiffness k), curved 0 (secant_spread k) (fun u => F u - slope k *m u)
    & if newton_on_quadratic k then affine F J /\ stiffness k = slope k
      else curved 0 (hessian_spread k) (mulmx (J - stiffness k))].

(** A known quadratic has an envelope. So has any loss with bounded curvature, under gradient steps,
    Newton steps on a quadratic, any Newton steps, and a mix. *)
Definition envelopes_holds := forall F J,
  (forall Q, affine F Q -> semidefinite J -> encloses (Envelope Q J 0 0 false) F J) /\
  forall lo hi : R, 0 <= lo <= hi -> curved lo hi F ->
  [/\ encloses (Envelope lo%:M 0 (hi - lo) 0 false) F 0,
      affine F J -> between lo hi J -> encloses (Envelope lo%:M lo%:M (hi - lo) 0 true) F J,
      between lo hi J -> encloses (Envelope lo%:M lo%:M (hi - lo) (hi - lo) false) F J
    & forall top : R, 0 <= top -> between 0 top J -> encloses (Envelope lo%:M 0 (hi - lo) top false) F J].

(** A point is the xi of section 10: the state v by blocks, and the inputs, which are the new theta, u ([secant])
    and nu ([bend]). Theorem 11's c is [cover], and its a is [tau_memory]. *)
Inductive block := X of agent | Theta | Lambda | Phi of agent | Memory | EdgeSum of edge.
Record point := Point { offset :> block -> vec; prox_input : vec; secant : agent -> vec; bend : agent -> vec }.
Record certificate := {
  known : agent -> envelope; regularised : bool; blocks : seq block; P : block -> block -> mat;
  rho : R; cover : R; tau_memory : R; tau_secant : agent -> R; tau_hessian : agent -> R }.

Section Model.
Variables (C : certificate) (xi : point).
(** Equations (14). [change i] is D_i xi. *)
Definition half_gap e := 2^-1 *: (xi (X (owner e)) - xi (X (other e))).
Definition model_dx i := - invmx (system (stiffness (known C i)) i) *m
  (slope (known C i) *m xi (X i) + secant_spread (known C i) *: secant xi i + hessian_spread (known C i) *: bend xi i
   + \sum_(e | owner e == i) K e.1 *m half_gap e
   + if i == leader then xi Lambda + mu i *m (xi (X i) - xi Theta) - \sum_(j | j != i) xi (Phi j) else xi (Phi i)).
Definition model_dy e := K e.1 *m (half_gap e + model_dx (owner e)) - 2^-1 *: xi (EdgeSum e.1).
Definition model_theta :=
  if regularised C then prox_input xi else xi (X leader) + model_dx leader + invmx (mu leader) *m xi Lambda.
Definition model_lambda := xi Lambda + mu leader *m (xi (X leader) + model_dx leader - model_theta).
Definition change i b := match b with
  | X j => if i == j then model_dx i else 0
  | Theta => if i == leader then model_theta - xi b else 0
  | Lambda | Memory => if i == leader then model_lambda - xi b else 0
  | Phi j => \sum_(e | owner e == i) (((owner e == j)%:R - (other e == j)%:R) / 2) *: model_dy e
  | EdgeSum k => \sum_(e | owner e == i) (e.1 == k)%:R *: model_dy e
  end.

Definition P_form (u v : block -> vec) := \sum_(a <- blocks C) \sum_(b <- blocks C) <<u a, P C a b *m v b>>.
Definition secant_argument i := xi (X i) + if newton_on_quadratic (known C i) then model_dx i else 0.
Definition sectors :=
  <<model_theta, model_lambda>> + tau_memory C * <<model_theta, model_lambda - xi Memory>>
  + \sum_i (tau_secant C i * <<secant xi i, secant_argument i - secant xi i>>
            + tau_hessian C i * <<bend xi i, model_dx i - bend xi i>>).
(** The left-hand side of (16). *)
Definition excess law := (1 - rho C) * P_form xi xi + 2 * (\sum_i awake law i * P_form xi (change i))
  + \sum_i \sum_j together law i j * P_form (change i) (change j) + 2 * sectors.
End Model.

(** The conditions on a certificate. [covers] is (15), and [falls] is (16). *)
Record certifies (C : certificate) law : Prop := {
  P_symmetric a b : P C a b = (P C b a)^T;
  numbers : [/\ rho C < 1, 0 < cover C & (1 + tau_memory C) * (1 - rho C) <= awake law leader];
  multipliers : 0 <= tau_memory C /\ forall i, 0 <= tau_secant C i /\ 0 <= tau_hessian C i;
  covers (v : block -> vec) : \sum_i sq (v (X i)) <= cover C * P_form C v v;
  falls xi : excess C xi law <= 0 }.

Definition offsets (s v : state) (memory : vec) b := match b with
  | X i => x (v i) - x (s i)
  | Theta => theta (v leader) - theta (s leader)
  | Lambda => lambda (v leader) - lambda (s leader)
  | Phi i => \sum_(e | owner e == i) (2^-1 *: (y v e - y v (opposite e)) - y s e)
  | Memory => memory
  | EdgeSum k => y v (k, true) + y v (k, false)
  end.

(** Theorem 11. With one holder, a certificate bounds the expected squared distance of the x_i from the optimum
    by a constant times rho^t. One that is not [regularised] is for g = 0. *)
Definition certificate_holds := well_posed -> holders = [set leader] -> forall C law J v optimum s,
  certifies C law -> (forall past i, encloses (known C i) (grad i) (J past i)) ->
  regularised C \/ (forall u u', subgradient u u' -> u' = 0) -> saddle optimum s ->
  forall t, mean law t (fun h => \sum_i sq (x (run (paired_round \o J) v h i) - optimum))
            <= cover C * P_form C (offsets s v 0) (offsets s v 0) * rho C ^+ t.
End Rates.

(** * Errata A and B *)

(** Two agents with f_i = (a/2)(x - b_i)², g = 0, K = 2 mu and Delta = eps. Agent 0 leads.
    There is one feature, so 1%:M is the number 1. *)
Definition toy (F : realFieldType) {a b0 b1 mu eps : F} : setup := {|
  R := F; m := 2; n := 1; d := 1; source _ := 0; target _ := 1;
  grad i u := a *: (u - (if i == 0 then b0 else b1)%:M);
  holders := [set 0]; g _ := 0; domain _ := True; prox _ u := u;
  K _ := (2 * mu)%:M; mu _ := mu%:M; Delta _ := eps%:M |}.
Definition origin {problem : setup} (_ : agent) := Local 0 0 0.

(** The operator form: each awake agent takes its part of a full step of Algorithm 1. *)
Definition operator_round {problem : setup} J (A : {set agent}) (v : printed) :=
  let seen_by i := if i \in A then printed_round J setT v else v in
  Printed (fun i => printed_own (seen_by i) i) (fun i => phi (seen_by i) i).

(** Erratum A. Take Newton steps with any damping. If one random agent is awake, the expected squared distance of
    the x_i from the optimum 1 keeps above a floor from round 2 on, in both forms. If the two take turns in
    Algorithm 1, so does the sum of the squared distances before and after each pair of turns. *)
Definition erratum_A_holds (F : realFieldType) := forall damping : F, 0 <= damping ->
  let problem := toy F (a := 1) (b0 := 0) (b1 := 2) (mu := 1) (eps := damping) in
  let distance round h := let v := run (fun _ => round (fun _ => 1%:M)) (Printed origin (fun _ => 0)) h in
    \sum_i sq (x (v i) - 1%:M) in
  let turns k := flatten (nseq k [:: [set 1]; [set 0]]) in (* k times over: agent 0, then agent 1 *)
  exists c s law floor,
    [/\ scalar_setting (0 : 'I_2) c, saddle 1%:M s, (forall i : agent, chance law [set i] = 1 / 2) & 0 < floor] /\
    forall t, [/\ floor <= mean law t.+1 (distance printed_round),
                  floor <= mean law t.+2 (distance operator_round)
                & floor <= distance printed_round (turns t) + distance printed_round (turns t.+1)].

(** Erratum B. The printed eta is positive, yet the first gradient step raises the norm that should fall. *)
Definition erratum_B_holds (F : realFieldType) :=
  let problem := toy F (a := 8) (b0 := 1) (b1 := 1) (mu := 1 / 2) (eps := 1) in
  let v := Admm (State origin (fun _ => 0)) (fun _ => 0) in
  exists c, [/\ scalar_setting (0 : 'I_2) c, 0 < eta_printed c, consistent v, (exists s, saddle 1%:M s)
    & forall s, saddle 1%:M s -> let norm u := \sum_b H_norm (0 : 'I_2) c s u b in
      norm v = 9 / 2 /\ norm (admm_step (fun _ => 0) v) = 301 / 10].
