# The applied version has an included type that makes the answer 42.
takt: 1
name: applied

signals:
  answer: {n: dint}

nodes: {only: {}}

transactions:
  loop: {period: 100ms, actors: [oracle]}

actors:
  oracle: {node: only, outputs: {answer.n: 1}}
