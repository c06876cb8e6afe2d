"""The scene for protocols in which a connection has a past: state of its own, or things it holds.

Their faults need a few clients to meet when each is some way into its conversation, which floods
and short visits seldom bring about.
"""

from itertools import repeat

from hypothesis import strategies as st

from netrefine.script.composer import Composer
from netrefine.script.scenes import LEAVINGS, leave, scene

# The most that a client says in one turn.
RUNS = (1, 1, 1, 2, 3, 5)
# Clients that say the same reach the same point together, and so race for the same thing.
MANNERS = ("in turn", "in unison", "in turn", "racing", "in unison")
# For a while clients use only so many requests. Those left out cannot undo what the rest build up,
# and states recur. This is known as swarm testing.
VOCABULARIES = (8, 12, 16, 24, 100)
MID_REQUEST_SHARE = 0.2
TURNS, TURNS_IN_ONE_MANNER = 800, 40


@scene(clients=st.sampled_from([2, 3]), stay_turns=st.sampled_from([8, 4, 30]))
def conversations(script: Composer, clients: int, stay_turns: int) -> None:
    """A few clients talk in each manner, and now and then one gives its place to a newcomer."""
    random = script.random
    conns = [script.connect() for _ in range(clients)]
    for turn in script.rounds(TURNS):
        if turn % TURNS_IN_ONE_MANNER == 0:
            _narrow(script, random.choice(VOCABULARIES))
        manner = MANNERS[turn // TURNS_IN_ONE_MANNER % len(MANNERS)]
        place = random.randrange(clients)
        if random.randrange(stay_turns if manner == "in turn" else TURNS_IN_ONE_MANNER) == 0:
            if random.random() < MID_REQUEST_SHARE:
                script.send(conns[place], cut=random.getrandbits(20))
            leave(script, conns[place], random.choice(LEAVINGS))
            conns[place] = script.connect()
        elif manner == "in turn":
            script.exchange(conns[place], random.choice(RUNS))
        elif manner == "racing":
            script.send_together(random.sample(conns, clients), random.choice(RUNS))
        else:
            script.put_first([script.next_request()] * clients)
            script.send_together(random.sample(conns, clients), 1)
    script.repeat_requests(0)
    # A request left unanswered may act at any later time, so that is kept for the end.
    for conn in conns:
        script.send(conn, rush=True)
        leave(script, conn, random.choice(LEAVINGS), rush=True)
        script.exchange(script.connect(), 2)


def _narrow(script: Composer, count: int) -> None:
    script.repeat_requests(0)
    vocabulary = [script.next_request() for _ in range(count)]
    script.put_first(map(script.random.choice, repeat(vocabulary)))
