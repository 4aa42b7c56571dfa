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
Definition quadratic_class_case := path_case (Bounds (3 / 4) 4 FixedOnQuadratics) 3 Single unequal_singles.
Definition synchronous_case := Build_model_case no_regulariser Data Bernoulli [:: iota 0 4].
Definition model_cases := [::
  Build_model_case full_metric Data Bernoulli (every_subset 4);
  synchronous_case;
  instance_case;
  class_case;
  path_case (Bounds (3 / 4) 4 Fixed) 7 Fraction pairs;
  quadratic_class_case;
  path_case (Bounds (1 / 2) 4 Switching) 15 Fraction pairs].

(** * Certificates that hippo's search found, rounded. Those with a g get a little weight on the memory. *)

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

Definition quadratic_class_witness := {|
  w_rho := 97 / 100; w_cover := 2 / 5; w_memory := 1 / 1000; w_secant := nseq 3 (13 / 4); w_hessian := [::];
  half_P := thousandths [::
    [:: 4211];
    [:: 3623; 15249];
    [:: 883; 4324; 1998];
    [:: 1186; 11396; 1417; 3166];
    [:: 298; 2125; 407; 468; 875];
    [:: 742; 1564; 508; 920; 680; 1344];
    [:: 0; 0; 0; 0; 0; 0; 0];
    [:: 421; 1568; 769; 972; 577; 219; 0; 1050];
    [:: 0; -1; 0; 0; -1; 0; 0; 0; 1];
    [:: 157; -345; -59; -297; -161; -383; 0; -36; 0; 154];
    [:: -75; -465; -58; -347; -179; -49; 0; -500; 0; 20; 143]] |}.

Definition synchronous_witness := {|
  w_rho := 95 / 100; w_cover := 7; w_memory := 0; w_secant := [::]; w_hessian := [::];
  half_P := thousandths [::
    [:: 121];
    [:: 110; 254];
    [:: -49; -34; 504];
    [:: -18; -25; 187; 352];
    [:: -3; -15; -64; 13; 288];
    [:: 14; 54; 38; 15; 73; 257];
    [:: 9; 31; 18; 9; -56; -2; 213];
    [:: 15; 66; 13; 32; -45; 4; 339; 432];
    [:: 23; 44; -176; -49; 11; -2; -3; 7; 178];
    [:: 23; 77; -65; -88; -15; 29; 11; 26; 135; 128];
    [:: 4; -1; 70; 1; 6; 1; 5; 4; -77; 0; 58];
    [:: 0; 4; 2; 70; -2; 5; -3; -2; 0; -78; -58; 88];
    [:: 37; 2; -60; -4; 13; -5; 0; 0; 17; 5; 3; -2; 30];
    [:: 2; 37; -4; -64; -5; 3; -1; -6; 1; 10; -1; 4; -13; 25];
    [:: 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0];
    [:: 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0; 0];
    [:: -7; -55; -63; -35; 47; -45; -21; -39; -1; -25; 3; 0; 15; 10; 0; 0; 39];
    [:: -26; -113; -5; -137; 8; -48; -34; -81; -33; -50; 0; 5; -4; 50; 0; 0; 87; 125];
    [:: 74; 355; -61; 216; -16; 268; 165; 223; 79; 154; 6; 3; 14; -42; 0; 0; -151; -454; 751];
    [:: -192; -965; 11; -671; 77; -717; -243; -496; -216; -426; -1; -6; -2; 162; 0; 0; 539; 1368; -3706; 5103]] |}.
