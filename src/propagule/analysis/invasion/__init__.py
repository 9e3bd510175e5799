"""Can each species increase when it is rare, and so do they coexist?"""
