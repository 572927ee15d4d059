SURE=0.5
def confidence(scene): return [1.]
