"""Constants that are being tuned."""


class Knobs:
    def __init__(self) -> None:
        self.memory = 256.0
        self.step = 0.25
        self.game = 3.0
        self.roles = 1.5
        self.flow = 0.5
        self.cost = 2.0
        self.evidence = 0.3
        self.short = 1.0
        self.lack = 0.75
        self.sqrt = 0.5
        self.log = 1.0
        self.base = 1.0
        self.choice = 1.0
        self.poll = 0.1
        self.spare = 1.0
        self.spread = 0.9
        self.hedge = 0.8
        self.look = 1.0
        self.a = 1.0
        self.b = 0.2
        self.growth = 0.5
        self.tariff = 1.0
        self.sight = 1.0
        self.c = 24.0


K = Knobs()
