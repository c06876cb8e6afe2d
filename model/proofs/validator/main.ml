(* Hands a client trace and its explanation, both as `swap_model normalize` prints them, to the
   validator that Coq extracted. How the trace is read is trusted. How the explanation is read need
   not be: the theorem holds for any order. *)
module Json = Yojson.Safe.Util

exception Bad_input of string

let bad_input format = Printf.ksprintf (fun message -> raise (Bad_input message)) format

(* Coq's numbers and bytes *)

let rec repeat step count value = if count = 0 then value else repeat step (count - 1) (step value)
let coq_nat count = repeat (fun n -> Extracted.S n) count Extracted.O
let coq_number count = repeat Extracted.N.succ count Extracted.N0
let coq_byte = Array.init 256 (fun code -> Option.get (Extracted.of_N (coq_number code)))

(* Connections are renumbered as they appear, since a "conn" may not fit an OCaml integer. *)
let connection =
  let numbers = Hashtbl.create 64 and last = ref Extracted.N0 in
  fun event ->
    let conn = Json.member "conn" event in
    if not (Hashtbl.mem numbers conn) then (
      last := Extracted.N.succ !last;
      Hashtbl.add numbers conn !last);
    Hashtbl.find numbers conn

let bytes fields =
  let hex = Json.(member "hex" fields |> to_string) in
  List.init (String.length hex / 2) (fun i ->
      coq_byte.(int_of_string ("0x" ^ String.sub hex (2 * i) 2)))

(* The two files *)

let text name fields = Json.(member name fields |> to_string)
let line event = Json.(member "line" event |> to_int)

let read role path =
  match Yojson.Safe.seq_from_file path () with
  | Seq.Cons (header, events) when text "side" header = "client" && text "protocol" header = "swap"
    -> (header, events)
  | _ -> bad_input "the %s must be a client trace of the swap protocol" role

let client_events events =
  let add past event =
    let c = connection event in
    let each_byte make = List.fold_left (fun past b -> make b :: past) past (bytes event) in
    match text "event" event with
    | "connect" -> Extracted.Connect c :: past
    | "to_server" -> each_byte (fun b -> Extracted.Send (c, b))
    | "from_server" -> each_byte (fun b -> Extracted.Receive (c, b))
    | "shutdown" | "close" | "eof" -> past
    | other -> bad_input "line %d of the trace: the network model has no %S" (line event) other
  in
  List.rev (Seq.fold_left add [] events)

let swaps events =
  let add (order, waiting) event =
    match (text "event" event, waiting) with
    | "connect", None -> (order, None)
    | "to_server", None -> (order, Some (connection event, bytes event))
    | "from_server", Some (c, request) when c = connection event ->
        (((c, request), bytes event) :: order, None)
    | _ -> bad_input "line %d of the explanation: a swap is a request, then its reply" (line event)
  in
  match Seq.fold_left add ([], None) events with
  | order, None -> List.rev order
  | _ -> bad_input "the explanation ends with a request that has no reply"

(* An unknown store may have held any message, and [validate] checks that this one is a message. *)
let initial header size order =
  match (Json.member "initial" header, order) with
  | `String "unknown", (_, first_reply) :: _ -> first_reply
  | (`String "unknown" | `Null), _ -> List.init size (fun _ -> coq_byte.(Char.code '0'))
  | given, _ -> bytes given

let validate trace_path explanation_path =
  let header, events = read "trace" trace_path in
  let trace = client_events events in
  let order = swaps (snd (read "explanation" explanation_path)) in
  let size = Json.(member "message_size" header |> to_int) and count = List.length order in
  if Extracted.validate (coq_nat size) (initial header size order) trace order then (
    Printf.printf "validated: this order of %d swap%s explains the trace\n" count
      (if count = 1 then "" else "s");
    0)
  else (
    print_endline "refused: this order does not explain the trace, though another may";
    1)

let () =
  try
    match Sys.argv with
    | [| _; trace; explanation |] -> exit (validate trace explanation)
    | _ -> bad_input "usage: validator TRACE EXPLANATION"
  with Bad_input message | Sys_error message ->
    prerr_endline ("validator: " ^ message);
    exit 2
