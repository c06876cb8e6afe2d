(* Prints the Coq model's step for every small state and answer, one to a line:
     SIZE BATCH STATE ANSWER => CALL... STATE
   A state is "RECVING|SENDING|DELETED :REQUEST :RESPONSE :STORE". Each byte is the letter a or b,
   which is enough to tell any two positions apart. compare.cpp reads the lines. *)
open Extracted

let max_size = 3
let max_batch = 3
let id = 7

let rec nat n = if n = 0 then O else S (nat (n - 1))
let rec int = function O -> 0 | S n -> 1 + int n
let range low high = List.init (high - low + 1) (( + ) low)
let each items f = List.iter f items

let rec strings length =
  if length = 0 then [ [] ]
  else List.concat_map (fun rest -> [ X61 :: rest; X62 :: rest ]) (strings (length - 1))

let strings_between low high = List.concat_map strings (range low high)

let show_bytes bytes =
  String.concat "" (":" :: List.map (function X61 -> "a" | X62 -> "b" | _ -> "?") bytes)

let show_state (c, store) =
  let name =
    match c.conn_state with RECVING -> "RECVING" | SENDING -> "SENDING" | DELETED -> "DELETED"
  in
  String.concat " " (name :: List.map show_bytes [ c.request; c.response; store ])

let show_answer = function
  | ToRecv (Ok (Some data)) -> "received " ^ show_bytes data
  | ToRecv (Ok None) -> "end"
  | ToSend (Ok taken) -> "taken " ^ string_of_int (int taken)
  | ToRecv Again | ToSend Again -> "again"
  | ToRecv Error | ToSend Error -> "error"

let show_call = function
  | RecvOn (c, max_bytes) -> Printf.sprintf "recv %d %d " (int c) (int max_bytes)
  | SendOn (c, data) -> Printf.sprintf "send %d %s " (int c) (show_bytes data)
  | CloseOn c -> Printf.sprintf "close %d " (int c)

let print_steps size batch c store answers =
  let before = show_state (c, store) in
  each answers @@ fun answer ->
  let calls, after = Option.get (step (nat size) (nat batch) c store answer) in
  Printf.printf "%d %d %s %s => %s%s\n" size batch before (show_answer answer)
    (String.concat "" (List.map show_call calls))
    (show_state after)

let recv_answers room =
  let data = List.map (fun data -> Ok (Some data)) (strings_between 1 room) in
  List.map (fun r -> ToRecv r) (Again :: Error :: Ok None :: data)

let send_answers length =
  List.map (fun r -> ToSend r) (Again :: Error :: List.map (fun n -> Ok (nat n)) (range 1 length))

let () =
  each (range 1 max_size) @@ fun size ->
  each (range 1 max_batch) @@ fun batch ->
  each (strings size) @@ fun store ->
  each (strings_between 0 (size - 1)) @@ fun request ->
  let c = { conn_id = nat id; conn_state = RECVING; request; response = [] } in
  print_steps size batch c store (recv_answers ((size * batch) - List.length request));
  each (strings_between 1 (size * batch)) @@ fun response ->
  print_steps size batch { c with conn_state = SENDING; response } store
    (send_answers (List.length response))
