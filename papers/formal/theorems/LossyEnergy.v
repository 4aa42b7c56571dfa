(** Theorem 17: the energy identity of [paired] with mailboxes. The agents' part is that of Theorem 2. *)
From Hippo Require Import Step Energy.

Section LossyEnergy.
Context {problem : setup} (posed : well_posed).

(** The fall of one end's energy, plus that end's term in equation (5). *)
Definition end_fall (s : state) (v v' : mailed) i e :=
  end_energy s v e - end_energy s v' e + 2 * <<x (v' i) - x (s i), y v' e - y s e>>.

Variables (J : agent -> mat) (v : mailed) (s : state) (optimum : vec).
Hypotheses (semi : forall i, semidefinite (J i)) (sad : saddle optimum s).
Let v' := mailed_step J v.

Lemma mailed_own i : v' i = local_step (J i) i (v i) (\sum_(e | owner e == i) mailed_w v e).
Proof. by []. Qed.

Lemma mailed_y e : y v' e = mailed_w v e + K e.1 *m (x (v' (owner e)) - x (v (owner e))).
Proof. by []. Qed.

Lemma mailed_arrives e : mailbox v' e = message v' e.
Proof. by []. Qed.

Lemma mailed_edge_part k : end_fall s v v' (source k) (k, true) + end_fall s v v' (target k) (k, false)
  = (sq_in (invmx (K k)) (echo v (k, true) - mailbox v (k, false))
     + sq_in (invmx (K k)) (echo v (k, false) - mailbox v (k, true))) / 4.
Proof.
have def := K_definite posed k.
rewrite /end_fall /end_energy !mailed_arrives /echo /message !mailed_y !(saddle_x _ _ sad).
rewrite (saddle_y _ _ sad (k, true)) /mailed_w /message.
move: (own v') => a'; rewrite /opposite /owner /=.
have [[u ->] [u' ->]] := (definite_onto def (y v (k, true)), definite_onto def (y v (k, false))).
have [[c ->] [c' ->]] := (definite_onto def (mailbox v (k, true)), definite_onto def (mailbox v (k, false))).
have [u0 ->] := definite_onto def (y s (k, true)).
by rewrite -!(mulmxN, mulmxDr, mulmxZr) !sq_in_inverse //; forms def.1.
Qed.

Lemma mailed_agent_part i : let dx := x (v' i) - x (v i) in
  mailed_energy s v i - mailed_energy s v' i = \sum_(e | owner e == i) end_fall s v v' i e
  + (sq_in (Delta i) dx + 2 * <<x (v' i) - optimum, grad i (x (v i)) + J i *m dx - grad i optimum>>)
  + if_holder i (holder_energy i (v' i) (v i) + 2 * <<theta (v' i) - optimum, lambda (v' i) - lambda (s i)>>
                 + 2 * <<theta (v' i) - theta (v i), lambda (v' i) - lambda (v i)>>).
Proof.
have dual : i \in holders -> lambda (v' i) = lambda (v i) + mu i *m (x (v' i) - theta (v' i)).
  by rewrite mailed_own; apply: local_step_lambda.
have duals e : owner e = i -> y v' e = mailed_w v e + K e.1 *m (x (v' i) - x (v i)) by move=> <-; rewrite mailed_y.
have balance := step_balance posed sad _ _ _ (v' i) _ _ (semi i) (mailed_own i) duals.
have := agent_identity posed sad _ _ _ _ _ dual balance; clear dual duals balance; move: v' => u /=.
rewrite dot_sumr /mailed_energy /end_fall [X in _ -> _ = X + _ + _]big_split /= [X in _ -> _ = X + _ + _ + _]sumrB -mulr_sumr.
by rewrite (saddle_x _ _ sad) /if_holder; case: ifP => _ agent_fall; apply: (same_gap agent_fall); algebra.
Qed.
End LossyEnergy.

Theorem lossy_energy {problem : setup} : lossy_energy_holds.
Proof.
move=> posed J v optimum s semi sad; cbv zeta.
rewrite -sum_holders -(eq_bigr _ (fun k _ => mailed_edge_part posed J v s optimum sad k)) -sum_edges.
by termwise => i _; apply: mailed_agent_part.
Qed.
