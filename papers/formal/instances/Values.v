(** Prints ../values.json, with ' for each quotation mark. A rational is the string 'numerator/denominator'. *)
From Coq Require Import String DecimalString.
From Hippo Require Import Examples.
#[local] Open Scope string_scope.
#[local] Notation "a +++ b" := (String.append a b) (at level 60, right associativity).

Definition integer k := NilZero.string_of_int (BinInt.Z.to_int k).
Definition natural k := integer (BinInt.Z.of_nat k).
Definition quoted text := "'" +++ text +++ "'".
Definition rational (a : Q) := quoted (integer (QArith_base.Qnum a)
  +++ if QArith_base.Qden a is BinNums.xH then "" else "/" +++ integer (BinNums.Zpos (QArith_base.Qden a))).
Definition boolean (b : bool) := if b then "true" else "false".
Definition list_of {T} (show : T -> string) items := "[" +++ String.concat ", " (map show items) +++ "]".
Definition matrix := list_of (list_of rational).
Definition vector {p} (u : table p 1) := list_of rational (flatten (rows u)).
Definition show {p q} (A : table p q) := matrix (rows A).

(** A value that takes several lines. *)
Definition lines := seq string.
Definition with_commas (items : seq lines) : lines :=
  foldr (fun item rest =>
    if rest is [::] then item else rcons (behead (belast "" item)) (last "" item +++ ",") ++ rest)%SEQ [::] items.
Definition between (opening closing : string) items : lines :=
  (opening :: map (append " ") (with_commas items) ++ [:: closing])%SEQ.
Definition nested key (value : lines) : lines := (quoted key +++ ": " +++ head "" value) :: behead value.
Definition field key value := nested key [:: value].
Definition object := between "{" "}".
Definition array := between "[" "]".

Definition show_lasso L := nested "lasso" (object [::
  field "designs" (list_of (matrix \o design) (agent_list L));
  field "targets" (matrix (map targets (agent_list L)));
  field "dampings" (list_of (matrix \o damping) (agent_list L));
  field "newton" (list_of (boolean \o takes_newton) (agent_list L));
  field "edges" (list_of (fun e => list_of natural [:: (ends e).1; (ends e).2]) (edge_list L));
  field "edge_penalties" (list_of (matrix \o edge_penalty) (edge_list L));
  field "leader" (natural (leader_index L)); field "all_hold" (boolean (all_hold L));
  field "l1_share" (rational (l1_share L)); field "mu_theta" (matrix (holder_penalty L))]).

(** * Rounds. [paired_values] and [printed_values] show that these are the formal iterates. *)

Definition show_state {L Index} (indices : seq Index) (state : option (@t_state L Index)) :=
  if state is Some v then
    let of_agents key part := nested key (array [seq [:: vector (part (t_own v i))] | i <- agents L]) in
    object [:: of_agents "x" t_x; of_agents "theta" t_theta; of_agents "lambda" t_lambda;
               nested "duals" (array [seq [:: vector (t_dual v index)] | index <- indices])]
  else [:: "null"].

Definition show_rounds (case : lasso * seq (seq nat)) := let (L, schedule) := case in object [::
  show_lasso L; field "schedule" (list_of (list_of natural) schedule);
  nested "paired"
    (show_state [seq (k, side) | k <- edges L, side <- [:: true; false]] (t_run L (t_paired L) (rev schedule)));
  nested "printed" (show_state (agents L) (t_run L (t_printed L) (rev schedule)))].

(** * The terms of each eta, by [eta_values]. *)

Definition p_min : Q := (1 / 4)%q.
Definition show_bound case terms := let c := constants_for case terms in let eta := q_least (terms c) in object [::
  nested "terms" (array [seq [:: rational term] | term <- terms c]); field "rate" (rational (q_rate p_min eta))].

Definition show_rates case := object [::
  show_lasso (rate_lasso case); field "curvature" (list_of rational [:: low_curvature case; high_curvature case]);
  field "quadratic" (boolean (quadratic case)); field "p_min" (rational p_min);
  nested "printed" (show_bound case q_printed); nested "corrected" (show_bound case q_corrected);
  nested "paired" (show_bound case q_paired)].

(** * The certificate's model at two points, which are the columns of each matrix, by [model_values]. *)

Definition field_of {F : realFieldType} (_ : F) := F.
Definition rationals := field_of (0 : rat).

Definition show_model case :=
  let L := model_lasso case in
  let scattered slot := tabulate (fun j column =>
    let a := place case slot j in q_of_nat ((a * a + 3 * a + 5 * column * a.+1) %% 17) - 17 / 2)%q in
  let xi := point_from case rationals (columns := 2) scattered in let dx := t_dx case rationals xi in
  let on_blocks u := list_of (show \o u) (all_blocks case rationals) in
  let on_agents p (u : _ -> table p 2) := list_of (show \o u) (agents L) in
  object [:: show_lasso L;
    field "bounds" (if knows case is Bounds low high _ then list_of rational [:: low; high] else "null");
    field "steps" (quoted match knows case with
      | Bounds _ _ Switching => "switching" | Bounds _ _ Fixed => "fixed" | _ => "fixed-on-quadratics" end);
    field "scheme"
      (quoted match scheme case with Bernoulli => "bernoulli" | Single => "single" | Fraction => "fraction" end);
    field "together" (list_of (fun i => list_of (rational \o t_together case rationals i) (agents L)) (agents L));
    field "blocks" (on_blocks xi); field "prox_input" (show (t_prox case rationals xi));
    field "secant_inputs" (on_agents _ (t_secant case rationals xi));
    field "hessian_inputs" (on_agents _ (t_bend case rationals xi));
    nested "changes" (array [seq [:: on_blocks (t_change case rationals xi dx i)] | i <- agents L]);
    field "prox_sector" (show (t_prox_sector case rationals xi dx));
    field "memory_sector" (show (t_memory_sector case rationals xi dx));
    field "secant_sectors" (on_agents _ (t_secant_sector case rationals xi dx));
    field "hessian_sectors" (on_agents _ (t_hessian_sector case rationals xi dx))].

Definition values := object [::
  nested "rounds" (array (map show_rounds round_cases)); nested "rates" (array (map show_rates rate_cases));
  nested "models" (array (map show_model model_cases))].

Ltac print_lines text := lazymatch text with ?line :: ?rest => idtac line; print_lines rest | _ => idtac end.

Set Printing Width 100000.
Goal True.
Proof. let text := eval vm_compute in values in print_lines text. exact I. Qed.
