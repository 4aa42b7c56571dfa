(** Theorem 2: the energy identity of [paired], for matrix penalties and any holders. *)
From Hippo Require Import Step.

Section Energy.
Context {problem : setup} (posed : well_posed).

(** Identity (3). *)
Lemma three_points {A : mat} u u' s : A^T = A ->
  sq_in A (u - s) - sq_in A (u' - s) = sq_in A (u' - u) - 2 * <<u' - s, A *m (u' - u)>>.
Proof. by move=> symmetric; forms symmetric. Qed.

Lemma holder_part i (a a' s : local) : lambda a' = lambda a + mu i *m (x a' - theta a') ->
  holder_energy i a s - holder_energy i a' s
  = holder_energy i a' a + 2 * <<theta a' - theta s, lambda a' - lambda s>>
    + 2 * <<theta a' - theta a, lambda a' - lambda a>>
    - 2 * <<x a' - theta s, lambda a' - lambda s + mu i *m (theta a' - theta a)>>.
Proof.
have def := mu_definite posed i; rewrite /holder_energy => ->.
have [[u ->] [u0 ->]] := (definite_onto def (lambda a), definite_onto def (lambda s)).
by rewrite -!(mulmxN, mulmxDr) !sq_in_inverse //; forms def.1.
Qed.

(** The inner product of an agent's balance of forces with twice its new offset. *)
Lemma agent_identity {optimum s} : saddle optimum s -> forall i (a a' : local) (r edges : vec),
  (i \in holders -> lambda a' = lambda a + mu i *m (x a' - theta a')) ->
  r + Delta i *m (x a' - x a) + edges + if_holder i (lambda a' - lambda (s i) + mu i *m (theta a' - theta a)) = 0 ->
  sq_in (Delta i) (x a - x (s i)) - sq_in (Delta i) (x a' - x (s i))
  + if_holder i (holder_energy i a (s i) - holder_energy i a' (s i))
  = 2 * <<x a' - optimum, edges>> + (sq_in (Delta i) (x a' - x a) + 2 * <<x a' - optimum, r>>)
  + if_holder i (holder_energy i a' a + 2 * <<theta a' - optimum, lambda a' - lambda (s i)>>
                 + 2 * <<theta a' - theta a, lambda a' - lambda a>>).
Proof.
move=> sad i a a' r edges dual /(congr1 (fun b => - 2 * <<x a' - optimum, b>>)).
rewrite 3!dotDr (three_points _ _ _ (Delta_semidefinite posed i).1) (saddle_x _ _ sad) /if_holder.
by case: ifP => [/dual/holder_part ->|_]; rewrite ?(saddle_theta _ _ sad) !dot0r => product; apply: (same_gap product);
  algebra.
Qed.

(** Equation (5), for any [tension] at the ends of an agent's edges. *)
Lemma step_balance {optimum s} : saddle optimum s -> forall (J : mat) i (a a' : local) tension y',
  semidefinite J -> a' = local_step J i a (\sum_(e | owner e == i) tension e) ->
  (forall e, owner e = i -> y' e = tension e + K e.1 *m (x a' - x a)) ->
  grad i (x a) + J *m (x a' - x a) - grad i optimum + Delta i *m (x a' - x a) + \sum_(e | owner e == i) (y' e - y s e)
  + if_holder i (lambda a' - lambda (s i) + mu i *m (theta a' - theta a)) = 0.
Proof.
move=> sad J i a a' tension y' semi stepped duals; pose pull := \sum_(e | owner e == i) tension e.
have -> : \sum_(e | owner e == i) (y' e - y s e)
    = pull + \sum_(e | owner e == i) K e.1 *m (x a' - x a) - \sum_(e | owner e == i) y s e.
  by rewrite /pull; termwise => e /eqP /duals ->.
have := etrans (local_step_balance posed i a pull semi) (esym (saddle_balance _ _ sad i)).
rewrite -stepped /if_holder; move: (pull + _) => forces.
by case: ifP => _ balance; apply: (same_gap balance); vectors.
Qed.

(** The fall of one end's energy, plus that end's term in equation (5). *)
Definition tip_fall (s v v' : state) i e :=
  sq_in (K e.1) (x (v i) - x (s i)) + sq_in (invmx (K e.1)) (y v e - y s e)
  - (sq_in (K e.1) (x (v' i) - x (s i)) + sq_in (invmx (K e.1)) (y v' e - y s e))
  + 2 * <<x (v' i) - x (s i), y v' e - y s e>>.

Variables (J : agent -> mat) (v s : state) (optimum : vec).
Hypotheses (semi : forall i, semidefinite (J i)) (sad : saddle optimum s).
Let v' := paired_round J setT v.

Lemma edge_part k : tip_fall s v v' (source k) (k, true) + tip_fall s v v' (target k) (k, false)
  = (sq_in (K k) (x (v (source k)) - x (v (target k))) + sq_in (invmx (K k)) (y v (k, true) + y v (k, false))) / 2.
Proof.
have def := K_definite posed k.
rewrite /tip_fall !full_round_y -/v' !(saddle_x _ _ sad) (saddle_y _ _ sad (k, true)) /w /message.
move: (own v') => a'; rewrite /opposite /owner /=.
have [[u ->] [u' ->]] := (definite_onto def (y v (k, true)), definite_onto def (y v (k, false))).
have [u0 ->] := definite_onto def (y s (k, true)).
by rewrite -!(mulmxN, mulmxDr, mulmxZr) !sq_in_inverse //; forms def.1.
Qed.

Lemma agent_part i : let dx := x (v' i) - x (v i) in
  energy s v i - energy s v' i = \sum_(e | owner e == i) tip_fall s v v' i e
  + (sq_in (Delta i) dx + 2 * <<x (v' i) - optimum, grad i (x (v i)) + J i *m dx - grad i optimum>>)
  + if_holder i (holder_energy i (v' i) (v i) + 2 * <<theta (v' i) - optimum, lambda (v' i) - lambda (s i)>>
                 + 2 * <<theta (v' i) - theta (v i), lambda (v' i) - lambda (v i)>>).
Proof.
have dual : i \in holders -> lambda (v' i) = lambda (v i) + mu i *m (x (v' i) - theta (v' i)).
  by rewrite full_round_own; apply: local_step_lambda.
have duals e : owner e = i -> y v' e = w v e + K e.1 *m (x (v' i) - x (v i)) by move=> <-; rewrite full_round_y.
have balance := step_balance sad _ _ _ (v' i) _ _ (semi i) (full_round_own J v i) duals.
have := agent_identity sad _ _ _ _ _ dual balance; clear dual duals balance; move: v' => u /=.
rewrite dot_sumr /energy /tip_fall [X in _ -> _ = X + _ + _]big_split /= [X in _ -> _ = X + _ + _ + _]sumrB -mulr_sumr.
by rewrite (saddle_x _ _ sad) /if_holder; case: ifP => _ agent_fall; apply: (same_gap agent_fall); algebra.
Qed.
End Energy.

Theorem energy_identity {problem : setup} : energy_identity_holds.
Proof.
move=> posed J v optimum s semi sad; cbv zeta.
rewrite -sum_holders -(eq_bigr _ (fun k _ => edge_part posed J v s optimum sad k)) -sum_edges.
by termwise => i _; apply: agent_part.
Qed.
