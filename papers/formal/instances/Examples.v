(** The instances. *)
From Hippo Require Export Witness.
#[local] Open Scope exact_scope.

Definition scalar2 (c : Q) := [:: [:: c; 0]; [:: 0; c]].
Definition symmetric2 (a b c : Q) := [:: [:: a; b]; [:: b; c]].

(** * Four agents with two features, on a triangle with a tail. Agent 1 leads. *)

Definition kite_agents (newton : seq bool) (dampings : seq (seq (seq Q))) :=
  let agent i design targets := Build_agent_data design targets (nth [::] dampings i) (nth false newton i) in
  [:: agent 0%N [:: [:: 1; 0]; [:: 1; 1]; [:: 0; 2]] [:: 3; 1; -1];
      agent 1%N [:: [:: 2; 1]; [:: 0; 1]; [:: 1; -1]] [:: 4; 1; 2];
      agent 2%N [:: [:: 1; 1]; [:: 1; -2]; [:: 1; 0]] [:: 0; 5; 1];
      agent 3%N [:: [:: 1; 2]; [:: -1; 1]; [:: 1; 1]] [:: -2; 1; 3]].
Definition kite_edges penalties :=
  [seq Build_edge_data e.1 e.2 | e <- zip [:: (0, 1); (0, 2); (1, 2); (2, 3)]%N penalties].

Definition mixed_steps := [:: true; false; true; false].
Definition newton_steps := nseq 4 true.

Definition matrix_kite all_hold l1_share holder_penalty := {|
  agent_list := kite_agents mixed_steps [:: scalar2 0; symmetric2 4 1 2; symmetric2 1 1 2; symmetric2 2 1 4];
  edge_list := kite_edges [:: symmetric2 2 1 3; symmetric2 1 0 2; symmetric2 3 (-1) 1; symmetric2 2 1 1];
  leader_index := 1; all_hold := all_hold; l1_share := l1_share; holder_penalty := holder_penalty |}.
Definition full_metric := matrix_kite false 1 (symmetric2 3 1 2).
Definition everyone_holds := matrix_kite true (1 / 2) (symmetric2 2 0 1).
Definition no_regulariser := matrix_kite false 0 (symmetric2 3 1 2).

Definition scalar_kite newton (mu eps : Q) := {|
  agent_list := kite_agents newton (nseq 4 (scalar2 eps)); edge_list := kite_edges (nseq 4 (scalar2 (2 * mu)));
  leader_index := 1; all_hold := false; l1_share := 1; holder_penalty := scalar2 mu |}.

(** The awake agents of each round, from the first. *)
Definition sleepy_rounds := [:: [:: 0; 1]; [:: 2; 3]; [:: 0; 1; 2; 3]; [:: 1]; [:: 0; 2]; [:: 1; 3]; [:: 1; 2]]%N.
Definition full_rounds := nseq 4 (iota 0 4).
Definition round_cases := [::
  (full_metric, sleepy_rounds); (full_metric, full_rounds); (everyone_holds, sleepy_rounds);
  (scalar_kite mixed_steps (3 / 2) 4, sleepy_rounds)].

Definition kite_case newton mu eps quadratic := Build_rate_case (scalar_kite newton mu eps) (3 / 4) 8 quadratic.
Definition gradient_case := kite_case mixed_steps 3 50 false.
Definition rate_cases := [::
  gradient_case; kite_case newton_steps (1 / 2) 45 false;
  kite_case newton_steps 2 1 true; kite_case newton_steps 2 0 true].

(** * Three agents with one feature, on a path. Agent 1 leads. *)

Definition path_lasso newton (eps : Q) :=
  let agent i design targets := Build_agent_data design targets [:: [:: eps]] (nth false newton i) in {|
  agent_list := [:: agent 0%N [:: [:: 1]] [:: 3]; agent 1%N [:: [:: 1]; [:: 1]] [:: 1; -2];
    agent 2%N [:: [:: 2]] [:: 4]];
  edge_list := [:: Build_edge_data (0, 1)%N [:: [:: 2]]; Build_edge_data (1, 2)%N [:: [:: 2]]];
  leader_index := 1; all_hold := false; l1_share := 1; holder_penalty := [:: [:: 3]] |}.

Definition every_subset count := foldr (fun i sets => sets ++ map (cons i) sets) [:: [::]] (iota 0 count).
Definition path_case knowledge eps := Build_model_case (path_lasso [:: false; true; true] eps) knowledge.
Definition instance_case := path_case Data 1 Bernoulli (every_subset 3).
Definition class_case := path_case (Bounds 1 4 Fixed) 5 Bernoulli (every_subset 3).
Definition unequal_singles := [:: [:: 0]; [:: 0]; [:: 1]; [:: 2]; [:: 2]; [:: 2]]%N.
Definition pairs := [:: [:: 0; 1]; [:: 0; 2]; [:: 1; 2]]%N.
Definition model_cases := [::
  Build_model_case full_metric Data Bernoulli (every_subset 4);
  Build_model_case no_regulariser Data Bernoulli [:: iota 0 4];
  instance_case;
  class_case;
  path_case (Bounds (3 / 4) 4 Fixed) 7 Fraction pairs;
  path_case (Bounds (3 / 4) 4 FixedOnQuadratics) 3 Single unequal_singles;
  path_case (Bounds (1 / 2) 4 Switching) 15 Fraction pairs].

(** * Two certificates that hippo's search found, rounded, and with a little weight on the memory *)

Definition thousandths := map (map (fun entry : Q => entry / 1000)).

Definition instance_witness := {|
  w_rho := 87 / 100; w_cover := 12; w_memory := 1 / 1000; w_secant := [::]; w_hessian := [::];
  half_P := thousandths [::
    [:: 309];
    [:: 626; 1056];
    [:: 349; 1029; 883];
    [:: 373; 1064; 314; 469];
    [:: 204; 738; 325; 448; 211];
    [:: 316; 331; 121; 280; 142; 131];
    [:: 0; 0; 0; 0; 0; 0; 0];
    [:: 364; 1135; 1483; 362; 513; 80; 0; 974];
    [:: 0; -1; 0; -1; -1; 0; 0; -1; 1];
    [:: 55; -17; 9; -23; -9; 31; 0; 7; 0; 9];
    [:: 14; 37; 324; -22; -34; 7; 0; 90; 0; 2; 67]] |}.

Definition class_witness := {|
  w_rho := 95 / 100; w_cover := 1 / 5; w_memory := 1 / 1000; w_secant := [:: 3; 3; 3]; w_hessian := [:: 0; 13; 8];
  half_P := thousandths [::
    [:: 3600];
    [:: 1770; 8192];
    [:: 1412; 2348; 7176];
    [:: 798; 1764; 921; 1255];
    [:: 18; 754; 257; -222; 261];
    [:: 530; 182; 472; 515; 89; 539];
    [:: 0; 0; 0; 0; 0; 0; 0];
    [:: 83; -385; 896; 349; 173; 77; 0; 724];
    [:: 0; -1; 0; -1; -1; 0; 0; 0; 1];
    [:: 72; 31; -4; -70; 4; 20; 0; -5; 0; 31];
    [:: -19; 86; 55; -65; 4; -12; 0; 23; 0; 3; 41]] |}.
