# A finite game: each spike knocks the climber one rung down, and the ground loses.
game:
  ground: {color: 1, moves: {wait: {normal: [ground]}}}
  low: {color: 0, moves: {wait: {normal: [low], spike: [ground]}}}
  high: {color: 0, moves: {wait: {normal: [high], spike: [low]}}}
initial: high
